// `npx jest path` reads this config, which finds the files of both `npm test` and `npm run test:faults`.
const { common, quick, faults } = require('./test/projects');

module.exports = { ...common, projects: [...quick, ...faults] };
