// Compares the built package's public API with the reports in api/, or with --update rewrites them.
const { mkdtempSync, readFileSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { dirname, join } = require('node:path');
const { Extractor, ExtractorConfig } = require('@microsoft/api-extractor');
const ts = require('typescript');

const ROOT = join(__dirname, '..');
const MANIFEST = join(ROOT, 'package.json');
const update = process.argv.includes('--update');

const entries = Object.entries(JSON.parse(readFileSync(MANIFEST, 'utf8')).exports)
  .filter(([, target]) => target.types)
  .map(([path, { types }]) => ({ name: path === '.' ? 'hotspring' : path.slice(2), file: join(ROOT, types) }));

const compilerOptions = { strict: true, target: 'ES2022', module: 'node16', types: ['node'], skipLibCheck: true };

/** The report holds the types that exports mention, too: they are as much a promise as the exports are. */
function reportProblems({ name, file }, scratch) {
  const config = ExtractorConfig.prepare({
    packageJsonFullPath: MANIFEST,
    configObject: {
      projectFolder: ROOT,
      mainEntryPointFilePath: file,
      newlineKind: 'lf',
      compiler: { overrideTsconfig: { compilerOptions, files: [file] } },
      apiReport: {
        enabled: true,
        reportFileName: name,
        reportFolder: join(ROOT, 'api'),
        reportTempFolder: scratch,
        includeForgottenExports: true,
      },
      messages: { compilerMessageReporting: { default: { logLevel: 'error' } } },
    },
  });
  const problems = [];
  const { apiReportChanged } = Extractor.invoke(config, {
    localBuild: update,
    printApiReportDiff: true,
    messageCallback(message) {
      message.handled = true;
      if (message.logLevel === 'error') problems.push(message.formatMessageWithLocation(ROOT));
      if (message.messageId === 'console-api-report-diff' && !update) console.log(message.text);
    },
  });
  if (apiReportChanged && !update) {
    problems.push(`api/${name}.api.md is out of date. If the change is meant, run: npm run api:update`);
  }
  return problems;
}

function undocumentedExports(program, { name, file }) {
  const checker = program.getTypeChecker();
  const declared = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
  return checker
    .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)))
    .filter((symbol) => !declared(symbol).declarations.every((it) => ts.getJSDocCommentsAndTags(it).length > 0))
    .map((symbol) => `${name}: the export ${symbol.name} has no doc comment.`);
}

function usesOfAny(source, node = source) {
  if (node.kind !== ts.SyntaxKind.AnyKeyword) return node.getChildren().flatMap((child) => usesOfAny(source, child));
  return [
    `${source.fileName}:${source.getLineAndCharacterOfPosition(node.getStart()).line + 1}: users would get "any".`,
  ];
}

const { options } = ts.convertCompilerOptionsFromJson(compilerOptions, ROOT);
const program = ts.createProgram({ rootNames: entries.map(({ file }) => file), options });
const ownFiles = program.getSourceFiles().filter(({ fileName }) => fileName.startsWith(dirname(entries[0].file)));

const scratch = mkdtempSync(join(tmpdir(), 'hotspring-api-'));
try {
  const problems = [
    ...entries.flatMap((entry) => [...reportProblems(entry, scratch), ...undocumentedExports(program, entry)]),
    ...ownFiles.flatMap((source) => usesOfAny(source)),
  ];
  console.log(problems.join('\n') || `The reports in api/ match all ${entries.length} entry points.`);
  if (problems.length > 0) process.exitCode = 1;
} finally {
  rmSync(scratch, { recursive: true });
}
