const js = require('@eslint/js');
const { defineConfig } = require('eslint/config');
const globals = require('globals');
const ts = require('typescript-eslint');

/** The folders of src/. Each may import only from those after it. */
const LAYERS = [
  'cli',
  'testing',
  'sql',
  'integrations',
  'decorators',
  'interceptor',
  'stores/redis',
  'stores/custom',
  'stores/memory',
  'cache',
  'config',
  'observe',
  'expression',
  'keys',
  'serialization',
  'reflection',
];

function importsPointDown(files, layersAbove) {
  const names = layersAbove.map((layer) => layer.replace('stores/', '(stores/)?'));
  const regex = String.raw`^(hotspring|(\.\.?/)+(${names.join('|')}))(/|$)|^[./]+$`;
  const message = `Imports point down only: index, ${LAYERS.join(', ')}, contracts, errors.`;
  return { files: [files], rules: { 'no-restricted-imports': ['error', { patterns: [{ regex, message }] }] } };
}

module.exports = defineConfig(
  { ignores: ['**/dist', 'coverage'] },
  js.configs.recommended,
  ts.configs.recommended,
  {
    files: ['src/**/*.ts'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: __dirname } },
  },
  {
    languageOptions: { globals: globals.node },
    rules: { '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_' }] },
  },
  { files: ['**/*.{js,cjs}'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
  {
    files: ['src/**/*.ts'],
    ignores: ['src/reflection/**'],
    rules: {
      'no-restricted-syntax': [
        'error',
        ...[
          "MemberExpression[object.object.name='Function'][property.name='toString']",
          "MemberExpression[object.name='Function'][property.name='toString']",
          'ImportDeclaration[source.value=/^acorn|reflection\\u002f/]',
        ].map((selector) => ({
          selector,
          message: 'Only src/reflection reads source text. Ask it through its index.',
        })),
      ],
    },
  },
  LAYERS.map((layer, depth) => importsPointDown(`src/${layer}/**/*.ts`, ['index', ...LAYERS.slice(0, depth)])),
  importsPointDown('src/{contracts,errors,lists,objects,shared}.ts', ['index', ...LAYERS]),
);
