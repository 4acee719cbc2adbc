const { common, faults, otherServers } = require('./projects');

module.exports = { ...common, projects: [...faults, ...otherServers] };
