import { identityOf, nameLooksMinified } from '../../src/reflection';
import { inNodeRealm } from '../serialization/values';

describe('a name', () => {
  it.each(['', 't', 'Ee', '$e', '_a', 'e5e', 'aNe', 'default', 'default_1', 'class_2', '_class'])(
    'is doubtful: %p',
    (name) => expect(nameLooksMinified(name)).toBe(true),
  );

  it.each(['User', 'Tag', 'DTO', 'User2', 'repo', 'classes'])('is trusted: %p', (name) => {
    expect(nameLooksMinified(name)).toBe(false);
  });

  it.each([
    ['class Id { value; }', false],
    ['class Tag{static{(()=>{})(this,"Tag")}}', false],
    ['class User{}', false],
    ['class Xte{value}', true],
    ['function Ee(e){this.id=e}', true],
    ['class t { value; }', true],
  ])('is judged with its source: %s', (source, doubtful) => {
    expect(identityOf(inNodeRealm(source)).looksMinified).toBe(doubtful);
  });
});

describe('a fingerprint', () => {
  const of = (source) => identityOf(inNodeRealm(source)).fingerprint;

  it('is short, and the same for the same code', () => {
    expect(of('class t extends Map { a() {} }')).toMatch(/^[\w-]{11}$/);
    expect(of('class t extends Map { a() {} }')).toBe(of('class t extends Map { a() {} }'));
  });

  it.each([
    ['a method', (word) => `class t { ${word}() {} }`],
    ['a base class', (word) => `((base) => class t extends base {})(class { ${word}() {} })`],
    ['a built-in base', (word) => `((base) => class t extends base {})(${word})`],
    ['the name', (word) => `Object.defineProperty(class {}, 'name', { value: '${word}' })`],
    ['a method outside a function', (word) => `((t) => (t.prototype.a = () => '${word}', t))(function t() {})`],
  ])('differs with %s', (_, source) => {
    expect(of(source('Map'))).not.toBe(of(source('Set')));
  });
});
