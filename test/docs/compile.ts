import { join } from 'node:path';
import ts from 'typescript';
import { ROOT } from './pages';

const SETTINGS = {
  strict: true,
  experimentalDecorators: true,
  module: 'preserve',
  skipLibCheck: true,
  paths: {
    hotspring: [join(ROOT, 'src/index.ts')],
    'hotspring/sql': [join(ROOT, 'src/sql/index.ts')],
    'hotspring/testing': [join(ROOT, 'src/testing/index.ts')],
    'hotspring/*': [join(ROOT, 'src/integrations/*.ts')],
  },
};

/** The sources are modules by their paths, and may import each other. The result lists the errors of one of them. */
export function compileBlocks(sources: Map<string, string>, settings: object) {
  const { options } = ts.convertCompilerOptionsFromJson({ ...SETTINGS, ...settings }, ROOT);
  const host = ts.createCompilerHost(options);
  host.readFile = (path) => sources.get(path) ?? ts.sys.readFile(path);
  host.fileExists = (path) => sources.has(path) || ts.sys.fileExists(path);
  const program = ts.createProgram([...sources.keys()], options, host);
  program.getTypeChecker();

  return (path: string) => {
    const source = program.getSourceFile(path)!;
    return [...program.getSyntacticDiagnostics(source), ...program.getSemanticDiagnostics(source)].map((error) => ({
      path,
      line: source.getLineAndCharacterOfPosition(error.start ?? 0).line + 1,
      message: ts.flattenDiagnosticMessageText(error.messageText, '\n'),
    }));
  };
}
