import 'reflect-metadata';
import { create, fromBinary, toBinary } from '@bufbuild/protobuf';
import { FieldDescriptorProtoSchema, TimestampSchema } from '@bufbuild/protobuf/wkt';
import { EntitySchema, MikroORM, wrap } from '@mikro-orm/postgresql';
import { Struct } from 'google-protobuf/google/protobuf/struct_pb';
import { JsonSerializer } from 'hotspring';
import { DateTime, IANAZone } from 'luxon';
import { model, Schema } from 'mongoose';
import { parse } from 'protobufjs';
import { cacheOnRedis, startPostgres, TABLES } from '../support';
import { copyOf, missAndHit, textOf } from './copies';

cacheOnRedis();

describe("MikroORM's entity whose toJSON hides a field", () => {
  class User {
    toJSON() {
      return { ...wrap(this).toObject(), name: undefined };
    }
  }
  class Post {}
  const id = { type: 'integer', primary: true };
  const entities = [
    new EntitySchema<object>({ class: User, tableName: 'users', properties: { id, name: { type: 'text' } } }),
    new EntitySchema<object>({
      class: Post,
      tableName: 'posts',
      properties: { id, author: { kind: 'm:1', entity: () => User } },
    }),
  ];

  let orm;
  beforeAll(async () => {
    const { url, admin } = await startPostgres();
    await admin.query(`${TABLES}; INSERT INTO users VALUES (1, 'secret', 1); INSERT INTO posts VALUES (1, 'Notes', 1)`);
    orm = await MikroORM.init({ clientUrl: url, entities });
  });
  afterAll(() => orm.close());

  it('shows that field in toObject(), which the refusal does not name', async () => {
    const user = await orm.em.fork().findOneOrFail(User, 1);
    expect(wrap(user).toObject()).toMatchObject({ name: 'secret' });
    expect(() => textOf(user)).toThrow(/^(?!.*toObject).*JSON\.parse\(JSON\.stringify\(entity\)\)/);
  });

  it.each([
    ['alone', (em) => em.findOneOrFail(User, 1), { id: 1 }],
    ['in a list', (em) => em.findAll(User), [{ id: 1 }]],
    ['as a relation', (em) => em.findOneOrFail(Post, 1, { populate: ['author'] }), { id: 1, author: { id: 1 } }],
  ])('keeps it hidden under the fix, %s', async (_, find, shown) => {
    const results = await missAndHit(async () => JSON.parse(JSON.stringify(await find(orm.em.fork()))));
    expect(results).toEqual([shown, shown]);
  });
});

it("says that plain data shows what a Mongoose document's toJSON hides", () => {
  const transform = (_document, { password: _hidden, ...shown }) => shown;
  const Account = model(
    'Account',
    new Schema({ password: String, tags: [String] }, { _id: false, toJSON: { transform } }),
  );
  const account = Account.hydrate({ password: 'secret', tags: [] });
  account.tags.push('new');
  expect(() => textOf(account)).toThrow(/toObject\(\)\. Then take out any field that toJSON or a decorator hid/);
  const { password, ...shown } = account.toObject();
  expect([password, JSON.stringify(copyOf(shown))]).toEqual(['secret', JSON.stringify(account)]);
});

it('stores a Luxon DateTime once its zone is set by name', () => {
  const time = DateTime.now().setZone(IANAZone.create('UTC'));
  expect(() => textOf(time)).toThrow(/Return value\.setZone\(name\)\.$/);
  expect(copyOf(time.setZone('UTC')).toMillis()).toBe(time.toMillis());
});

describe('a protobuf message', () => {
  const FIX = /\{ type, name, encode, decode \}.*encode gives the message's bytes, and decode parses them/;

  function roundTrip(value, codec) {
    const text = new JsonSerializer({ types: [codec] }).serialize(value);
    return new JsonSerializer({ types: [codec] }).deserialize(text) as typeof value;
  }

  it('of protobufjs is stored as its bytes, under a name', () => {
    const source = `syntax = "proto3"; message Tag { string text = 1; }
      message User { int64 id = 1; repeated Tag tags = 2; oneof contact { string email = 3; } int32 age = 4; }`;
    const User = parse(source).root.lookupType('User');
    const user = User.fromObject({ id: '9007199254740993', tags: [{ text: 'a' }], email: 'ada@example.com' });
    expect(() => textOf(user)).toThrow(FIX);
    const [copy] = roundTrip([user], {
      type: User.ctor,
      name: 'User',
      encode: (message) => User.encode(message).finish(),
      decode: (bytes) => User.decode(bytes),
    });
    expect(copy).toBeInstanceOf(User.ctor);
    expect([copy.toJSON(), copy.contact, copy.age]).toEqual([user.toJSON(), 'email', 0]);
  });

  it('of google-protobuf is stored as its bytes, under a name', () => {
    const struct = Struct.fromJavaScript({ tags: ['a'] });
    expect(() => textOf(struct)).toThrow(FIX);
    const copy = roundTrip(struct, {
      type: Struct,
      name: 'google.protobuf.Struct',
      encode: (message) => message.serializeBinary(),
      decode: (bytes) => Struct.deserializeBinary(bytes),
    });
    expect(copy.toJavaScript()).toEqual({ tags: ['a'] });
  });

  it('of @bufbuild/protobuf is stored as it is under proto3', async () => {
    const [miss, hit] = await missAndHit(() => create(TimestampSchema, { seconds: 5n }));
    expect(hit).toStrictEqual(miss);
  });

  it('of @bufbuild/protobuf has no class under proto2, and is cached as its bytes', async () => {
    const field = create(FieldDescriptorProtoSchema, { name: 'id' });
    expect(() => textOf(field)).toThrow("a protobuf message's bytes, and let the caller build it");
    const [, hit] = await missAndHit(() => toBinary(FieldDescriptorProtoSchema, field));
    expect(fromBinary(FieldDescriptorProtoSchema, hit)).toMatchObject({ name: 'id', number: 0 });
  });
});
