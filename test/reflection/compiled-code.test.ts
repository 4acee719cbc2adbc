import { parseExpression } from '../../src/expression';
import { isWrittenAsync, readParameters } from '../../src/reflection';
import { KEEPING_NAMES, load, MINIFYING, WITHOUT_CLASSES } from './compilers';

const LETTERS = 'e, t, n, r, s, i, o, a'.split(', ').reverse();

// @B stands where a second decorator may go, below the one under test.
const SOURCE = `
export const id = 1, user = 2;
export class Books {
  @seen @B async plain(id: number, page?: number) { return [id, page]; }
  @seen @B async lastDefault(id: number, page = 1) { return [id, page]; }
  @seen @B async firstDefault(page = Math.max(1, 2), id: number) { return [id, page]; }
  @seen @B async tricky(/* a, b) */ sort = 'x, y)', pick = (c, d) => [c, d], page: number) { return pick(sort, page); }
  @seen @B async destructured({ genre }: any, [first]: any, page: number) { return [genre, first, page]; }
  @seen @B async spread(page: number, ...ids: number[]) { return [page, ids]; }
  @seen @B async withThis(this: Books, page: number, size: number) { return [page, size]; }
  @seen @B async numbered(user: number, user2: number) { return [user, user2]; }
  @seen @B async numberedFirst(size2: number, size = 1) { return [size, size2]; }
  @seen @B sync(page: number, id: number) { return [id, page]; }
  @seen @B promised(page: number) { return (async () => page)(); }
  @seen @B async *stream(page: number) { yield page; }
  @seen @B static async shared(size: number, page: number) { return [page, size]; }
}
export class Novels extends Books {
  @seen @B async plain(page: number, id: number) { return super.plain(id, page); }
}
export class Letters {
  @seen @B async mix(${LETTERS}) { const combine = () => [${LETTERS}]; return [combine, combine()]; }
}`;

/** Each method's parameters as written; null is a destructured one. */
const WRITTEN = {
  'Books.plain': ['id', 'page'],
  'Books.lastDefault': ['id', 'page'],
  'Books.firstDefault': ['page', 'id'],
  'Books.tricky': ['sort', 'pick', 'page'],
  'Books.destructured': [null, null, 'page'],
  'Books.spread': ['page', 'ids'],
  'Books.withThis': ['page', 'size'],
  'Books.numbered': ['user', 'user2'],
  'Books.numberedFirst': ['size2', 'size'],
  'Books.sync': ['page', 'id'],
  'Books.shared': ['size', 'page'],
  'Novels.plain': ['page', 'id'],
  'Letters.mix': LETTERS,
};
const ARGS = [0, 1, 2, 3, 4, 5, 6, 7];
const FIX = /Use a position such as #p0, or a function, or list the parameters in order, as in params: \['\w+'\]/;

/** For every parameter, by name or by position: 'right', 'refused' with the fix, or what happened instead. */
function outcomes(find, { byPosition = false, withOwner = true } = {}) {
  return Object.entries(WRITTEN).flatMap(([path, names]) => {
    const [method, where] = find(path);
    const parameters = readParameters(method, withOwner ? where : { ...where, owner: undefined });
    return names.flatMap((name, index) => {
      if (!name && !byPosition) return [];
      const source = byPosition ? `#p${index}` : `#${name}`;
      const expected = source === '#ids' ? ARGS.slice(index) : index;
      try {
        const value = parseExpression(source).bind(parameters)({ args: ARGS });
        return { path, source, outcome: `${value}` === `${expected}` ? 'right' : `argument ${value}` };
      } catch (error) {
        return { path, source, outcome: FIX.test(error.message) ? 'refused' : error.message };
      }
    });
  });
}

const except = (rows, ...allowed) => rows.filter(({ outcome }) => !allowed.includes(outcome));

describe.each([
  ['experimental decorators', true, ''],
  ['experimental decorators, over a wrapper', true, '@wrapped'],
  ['standard decorators', false, ''],
  ['standard decorators, over a wrapper', false, '@wrapped'],
])('%s', (_mode, legacy, below) => {
  describe.each(Object.entries({ ...KEEPING_NAMES, ...MINIFYING, ...WITHOUT_CLASSES }))('%s', (name, compile) => {
    let find;
    beforeAll(() => {
      find = load(compile(SOURCE.replaceAll('@B', below), legacy));
    });

    it('gives the right argument or the fix, with or without the class', () => {
      expect(except(outcomes(find), 'right', 'refused')).toEqual([]);
      expect(except(outcomes(find, { withOwner: false }), 'right', 'refused')).toEqual([]);
    });

    it('gives every argument by position', () => {
      expect(except(outcomes(find, { byPosition: true }), 'right')).toEqual([]);
    });

    if (name in KEEPING_NAMES) {
      it('finds every name, unless renaming made two alike', () => {
        const missed = except(outcomes(find), 'right');
        expect(missed.filter(({ path }) => path !== 'Books.numbered')).toEqual([]);
      });
    }

    if (name in WITHOUT_CLASSES) return;

    it('tells which methods were written async', () => {
      // Once lowered and minified, these two cannot be told from async methods.
      const alike = /ES2016, minified/.test(name) ? [] : ['Books.promised', 'Books.stream'];
      const notAsync = [...Object.keys(WRITTEN), ...alike].filter((path) => !isWrittenAsync(...find(path)));
      expect(notAsync).toEqual(['Books.sync', ...alike]);
    });
  });
});

describe('one-letter names', () => {
  const namesIn = (source, withOwner = true) => {
    const owner = new Function(`return ${source}`)();
    const where = { name: 'find', isStatic: false, owner: withOwner ? owner : undefined };
    return readParameters(owner.prototype.find, where)?.names;
  };

  it.each([
    ['class S { find(a, b) {} }', ['a', 'b']],
    ['class Books{find(q){}}', ['q']],
    ['class Books{find(id,q){}}', ['id', 'q']],
    ['class Books{find(a,b){}save(book){}}', ['a', 'b']],
  ])('are trusted in %s', (source, names) => expect(namesIn(source)).toEqual(names));

  it.each(['class Books{find(e,n){}}', 'class Books{find(e){arguments[1]}}', 'class z { find(e, n) {} }'])(
    'are not trusted in %s',
    (source) => expect(namesIn(source)).toBeUndefined(),
  );

  it('are not trusted until the class is known', () => {
    expect(namesIn('class S { find(a, b) {} }', false)).toBeUndefined();
  });
});
