// Adds up jest's JSON results. A skipped test, a file that could not run and a run with no results are failures.
const { existsSync, readFileSync } = require('node:fs');

let passed = 0;
const failures = [];

for (const file of process.argv.slice(2)) {
  if (!existsSync(file)) {
    failures.push(`jest wrote no ${file}`);
    continue;
  }
  for (const { name, status, assertionResults } of JSON.parse(readFileSync(file, 'utf8')).testResults) {
    const notPassed = assertionResults.filter((test) => test.status !== 'passed');
    passed += assertionResults.length - notPassed.length;
    for (const test of notPassed) failures.push(`${test.status === 'failed' ? 'failed' : 'skipped'}: ${test.fullName}`);
    if (status === 'failed' && notPassed.length === 0) failures.push(`failed: ${name}`);
  }
}

for (const failure of failures) console.log(failure);
console.log(`${passed} passed, ${failures.length} failed`);
if (failures.length > 0 || passed === 0) process.exitCode = 1;
