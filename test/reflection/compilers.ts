import * as swc from '@swc/core';
import * as esbuild from 'esbuild';
import { createInstrumenter } from 'istanbul-lib-instrument';
import ts from 'typescript';

const tsc = (target) => (source, experimentalDecorators) =>
  ts.transpileModule(source, { compilerOptions: { target, module: 'commonjs', experimentalDecorators } }).outputText;

const withEsbuild = (options) => (source, experimentalDecorators) =>
  esbuild.transformSync(source, {
    loader: 'ts',
    format: 'cjs',
    target: 'es2022',
    tsconfigRaw: { compilerOptions: { experimentalDecorators } },
    ...options,
  }).code;

const withSwc = (target) => (source, legacyDecorator) =>
  swc.transformSync(source, {
    swcrc: false,
    module: { type: 'commonjs' },
    jsc: {
      target,
      parser: { syntax: 'typescript', decorators: true },
      transform: legacyDecorator ? { legacyDecorator } : { decoratorVersion: '2022-03' },
    },
  }).code;

const then = (compile, change) => (source, legacy) => change(compile(source, legacy));
const minify = (options) => (code) => swc.minifySync(code, { module: false, mangle: true, ...options }).code;
const cover = (code) =>
  createInstrumenter({ compact: false, coverageVariable: 'fixtureCoverage' }).instrumentSync(code, 'fixture.js');

/** Each takes TypeScript and whether decorators are the experimental ones, and gives CommonJS. */
export const KEEPING_NAMES = {
  'tsc for ES2022': tsc('es2022'),
  'tsc for ES2016': tsc('es2016'),
  'esbuild for ES2022': withEsbuild({}),
  'esbuild for ES2016': withEsbuild({ target: 'es2016' }),
  "esbuild with tsx's options": withEsbuild({ target: 'node20', minifyWhitespace: true, keepNames: true }),
  'SWC for ES2022': withSwc('es2022'),
  'SWC for ES2016': withSwc('es2016'),
  'tsc for ES2022 with coverage': then(tsc('es2022'), cover),
  'tsc for ES2016 with coverage': then(tsc('es2016'), cover),
};

export const MINIFYING = {
  'esbuild, minified': withEsbuild({ minify: true }),
  'esbuild for ES2016, minified': withEsbuild({ minify: true, target: 'es2016' }),
  'esbuild, minified with keepNames': withEsbuild({ minify: true, keepNames: true }),
  'tsc, minified below the top level': then(tsc('es2022'), minify({ toplevel: false })),
  'tsc for ES2016, minified': then(tsc('es2016'), minify({ toplevel: true })),
  'SWC, minified with class names kept': then(
    withSwc('es2022'),
    minify({ compress: { keep_classnames: true }, mangle: { keep_classnames: true, keep_fnames: true } }),
  ),
};

export const WITHOUT_CLASSES = { 'SWC for ES5': withSwc('es5') };

/**
 * Runs a compiled module, in which `@seen` notes a method as a cache decorator would get it, and `@wrapped` is somebody
 * else's decorator. Gives the two arguments of `readParameters`, by 'Class.method'.
 */
export function load(code) {
  const seen = (target, key, descriptor) => {
    const standard = typeof key === 'object';
    const isStatic = standard ? key.static : typeof target === 'function';
    const marker = Object.assign(function () {}, { method: standard ? target : descriptor.value, isStatic });
    return standard ? marker : { ...descriptor, value: marker };
  };
  const wrapped = (target, key, descriptor) => {
    const original = descriptor?.value ?? target;
    const wrapper = function (page, id, ...others) {
      return original.call(this, page, id, ...others);
    };
    Object.defineProperty(wrapper, 'name', { value: original.name });
    return typeof key === 'object' ? wrapper : { ...descriptor, value: wrapper };
  };
  const module = { exports: {} };
  new Function('module', 'exports', 'seen', 'wrapped', code)(module, module.exports, seen, wrapped);

  return (path) => {
    const [className, name] = path.split('.');
    const owner = module.exports[className];
    const { method, isStatic } = owner.prototype[name] ?? owner[name];
    return [method, { name, isStatic, owner }];
  };
}
