const { common, quick } = require('./projects');

module.exports = { ...common, maxWorkers: '100%', projects: quick };
