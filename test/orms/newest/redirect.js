// The test files import each library by its name. In the newest run, these names lead into this folder.
const { dependencies } = require('./package.json');

const NAMES = Object.keys(dependencies);

/** An installed package finds its own dependencies, which may be other versions. */
exports.isRedirected = (specifier, importer) =>
  !importer.includes('/node_modules/') && NAMES.some((name) => `${specifier}/`.startsWith(`${name}/`));
