import { readSignature } from '../../src/reflection';
import { KEEPING_NAMES, load, MINIFYING, WITHOUT_CLASSES } from './compilers';

const SOURCE = `
export class Books {
  @seen @B async plain(id: number, page?: number) { return [id, page]; }
  @seen @B async lang(id: number, lang = 'en') { return [id, lang]; }
  @seen @B async literals(a = -1, b = true, c = null, d = \`x\`, e = { tags: ['a'] }, f = undefined) { return [a, b, c, d, e, f]; }
  @seen @B async computed(a = Date.now(), b = a, c = [a], d = { a }, e = /x/) { return [a, b, c, d, e]; }
  @seen @B async spread(page: number, ...ids: number[]) { return [page, ids]; }
  @seen @B counting(page: number) { return [page, arguments.length]; }
}`;

const NONE = { kind: 'none' };
const literal = (value) => ({ kind: 'literal', value });
const WRITTEN = {
  plain: { defaults: [NONE, NONE], open: false },
  lang: { defaults: [NONE, literal('en')], open: false },
  literals: { defaults: [-1, true, null, 'x', { tags: ['a'] }, undefined].map(literal), open: false },
  computed: { defaults: new Array(5).fill({ kind: 'computed' }), open: false },
  spread: { defaults: [NONE], open: true },
  counting: { defaults: [NONE], open: true },
};

describe.each([
  ['experimental decorators', true, ''],
  ['standard decorators, over a wrapper', false, '@wrapped'],
])('a signature under %s', (_mode, legacy, below) => {
  const signatures = (compile) => {
    const find = load(compile(SOURCE.replaceAll('@B', below), legacy));
    return Object.keys(WRITTEN).map((name) => readSignature(...find(`Books.${name}`)));
  };

  it.each(Object.entries({ ...KEEPING_NAMES, ...MINIFYING }))('is read as written from %s', (_name, compile) => {
    // A minifier may drop `= undefined`, which changes nothing.
    const plainly = ({ defaults, ...rest }) => ({
      defaults: defaults.map((it) => (it.kind === 'literal' && it.value === undefined ? NONE : it)),
      ...rest,
    });
    const expected = Object.values(WRITTEN).map((written) => plainly({ ...written, wrapped: below !== '' }));
    expect(signatures(compile).map(plainly)).toEqual(expected);
  });

  it.each(Object.entries(WITHOUT_CLASSES))(
    'claims no fewer parameters than were written, from %s',
    (_name, compile) => {
      const written = Object.values(WRITTEN);
      const tooFew = signatures(compile).filter(
        (found, index) =>
          found && !found.open && (written[index].open || found.defaults.length < written[index].defaults.length),
      );
      expect(tooFew).toEqual([]);
    },
  );
});

it('has no signature for a wrapper whose class is not known', () => {
  expect(readSignature(function wrapper(_id) {}, { name: 'find', isStatic: false })).toBeUndefined();
});
