// A process that a test forks is outside jest's resolver, so it loads this file through NODE_OPTIONS.
const { createRequire, registerHooks } = require('node:module');
const { isRedirected } = require('./redirect');

const here = createRequire(__filename);

registerHooks({
  resolve(specifier, context, next) {
    const importer = context.parentURL ?? '';
    const redirects = !importer.endsWith('/newest/register.js') && isRedirected(specifier, importer);
    return next(redirects ? here.resolve(specifier) : specifier, context);
  },
});
