const { isRedirected } = require('./redirect');

module.exports = (specifier, options) =>
  options.defaultResolver(
    specifier,
    isRedirected(specifier, options.basedir) ? { ...options, basedir: __dirname } : options,
  );
