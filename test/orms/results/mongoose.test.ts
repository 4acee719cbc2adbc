import { inspect } from 'node:util';
import { MemoryCacheManager } from 'hotspring';
import mongoose, { createConnection, Schema, Types } from 'mongoose';
import { UnknownClassError } from '../../../src/serialization';
import { cacheOnRedis, startMongo } from '../support';
import { copyOf, missAndHit, open, textOf } from './copies';

cacheOnRedis();

function modelsOn(connection) {
  const ref = (name) => ({ type: Schema.Types.ObjectId, ref: name });
  const address = new Schema({ city: String, door: { type: String, select: false } });
  const home = new Schema({ city: String });
  // As a plugin that decrypts does: it must not run twice on one value.
  for (const schema of [address, home])
    schema.post('init', (found) => void (found._doc.city &&= `${found._doc.city}!`));
  const event = new Schema({ at: Date, by: ref('Team') }, { discriminatorKey: 'kind' });
  const user = new Schema(
    {
      name: { type: String, required: true, get: (name) => name?.toUpperCase() },
      password: { type: String, select: false },
      token: String,
      role: { type: String, default: 'member' },
      profile: { bio: String, links: [String] },
      address,
      tags: [String],
      grid: [[Number]],
      events: [event],
      scores: { type: Map, of: Number },
      homes: { type: Map, of: home },
      avatar: Buffer,
      balance: Schema.Types.Decimal128,
      uuid: Schema.Types.UUID,
      big: BigInt,
      extra: Schema.Types.Mixed,
      team: ref('Team'),
      teams: [ref('Team')],
    },
    { timestamps: true, toJSON: { virtuals: true, transform: (_, { token: _token, ...rest }) => rest } },
  );
  user.path<Schema.Types.DocumentArray>('events').discriminator('Click', new Schema({ button: Number }));
  user.virtual('posts', { ref: 'Post', localField: '_id', foreignField: 'author' });
  user.virtual('postCount', { ref: 'Post', localField: '_id', foreignField: 'author', count: true });
  user.method('greet', function () {
    return `Hello, ${this.name}`;
  });
  const User = connection.model('User', user);
  return {
    User,
    Admin: User.discriminator('Admin', new Schema({ level: Number })),
    Team: connection.model('Team', new Schema({ name: String })),
    Post: connection.model('Post', new Schema({ title: String, author: ref('User') })),
  };
}

let connection, User, Admin, Team, Post, id, red, blue;
beforeAll(async () => {
  connection = await createConnection((await startMongo()).url).asPromise();
  ({ User, Admin, Team, Post } = modelsOn(connection));
});
afterAll(() => connection.close());

async function seed() {
  for (const model of [User, Team, Post]) await model.deleteMany();
  const idOf = (digit: number) => new Types.ObjectId(`${digit}`.repeat(24));
  [red, blue] = await Team.create([
    { _id: idOf(1), name: 'red' },
    { _id: idOf(2), name: 'blue' },
  ]);
  ({ _id: id } = await User.create({
    _id: idOf(3),
    name: 'Ada',
    password: 'secret password',
    token: 'secret token',
    profile: { bio: 'Counts', links: ['a'] },
    address: { _id: idOf(4), city: 'London', door: 'secret door' },
    tags: ['x', 'y'],
    grid: [[1, 2], [3]],
    events: [
      { _id: idOf(5), at: new Date(0), by: red },
      { _id: idOf(6), kind: 'Click', button: 2, by: blue },
    ],
    scores: { chess: 1 },
    homes: { summer: { _id: idOf(7), city: 'Ockham' } },
    avatar: Buffer.from('face'),
    balance: '1.10',
    uuid: '123e4567-e89b-42d3-a456-426614174000',
    extra: { list: ['array', [1]], $odd: null },
    team: red,
    teams: [red, blue],
  }));
  await Post.create({ _id: idOf(8), title: 'Notes', author: id });
}
beforeEach(seed);

const row = () => User.collection.findOne({ _id: id }, { projection: { createdAt: 0, updatedAt: 0 } });
const populated = () => User.findById(id).populate(['team', 'teams', 'events.by', 'postCount', 'posts']);
const looksOf = (document) => [
  JSON.stringify(document),
  JSON.stringify(document.toObject({ depopulate: true, flattenMaps: true })),
  document.constructor,
  [
    document.isNew,
    document.modifiedPaths(),
    JSON.stringify((document.$getChanges ?? document.getChanges).call(document)),
  ],
  ['password', 'name', 'tags'].map((path) => [document.isSelected(path), document.$isDefault(path)]),
  ['team', 'teams', 'events.by', 'posts'].map((path) => String(document.populated(path))),
];

describe('a hit looks as the miss did', () => {
  it.each([
    ['findById', () => User.findById(id)],
    ['a selection', () => User.findById(id).select('name address.city')],
    ['a hidden field that was asked for', () => User.findById(id).select('+password')],
    ['populate', populated],
    ['nested populate', () => Post.findOne().populate({ path: 'author', populate: ['team', 'posts'] })],
    ['lean populate', () => User.findById(id).populate({ path: 'teams', options: { lean: true } })],
    ['populate after the query', async () => (await User.findById(id)).populate('teams')],
    ['a reference to nothing', async () => (await Team.deleteMany(), populated())],
    ['create', () => User.create({ name: 'Grace', tags: ['a'], events: [{}], team: red })],
    ['save', async () => (await User.findById(id)).set('name', 'Grace').save()],
    ['findOneAndUpdate', () => User.findOneAndUpdate({}, { name: 'Grace' }, { returnDocument: 'after' })],
    ['a discriminator', async () => User.findById((await Admin.create({ name: 'Root', level: 1 }))._id)],
    ['a document that is not saved', () => new User({ name: 'Grace', address: { city: 'Paris' } })],
    ['a document with changes', async () => (await User.findById(id)).set({ role: undefined, tags: ['z'] })],
  ])('for %s', async (_, load) => {
    const [miss, hit] = await missAndHit(load);
    expect(looksOf(hit)).toEqual(looksOf(miss));
  });

  it('for lean results and toObject()', async () => {
    const [miss, hit] = await missAndHit(async () => [await populated().lean(), (await populated()).toObject()]);
    expect(inspect(hit, { depth: null })).toBe(inspect(miss, { depth: null }));
  });

  it('with its methods, getters, locals and links to parents', async () => {
    const [, hit] = await missAndHit(async () => {
      const user = await populated();
      return Object.assign(user.set('big', 5n), { note: 1, $locals: { seen: true } });
    });
    expect([hit.greet(), hit.big, hit.note, hit.$locals]).toEqual(['Hello, ADA', 5n, 1, { seen: true }]);
    expect(hit.team).toBeInstanceOf(Team);
    for (const child of [hit.team, hit.address, hit.events[1]]) expect(child.$parent()).toBe(hit);
    expect(hit.events.id('6'.repeat(24)).button).toBe(2);
  });

  it('without running init hooks again', async () => {
    const [, hit] = await missAndHit(() => User.findById(id));
    expect([hit.address.city, hit.homes.get('summer').city]).toEqual(['London!', 'Ockham!']);
  });

  it('with hidden fields hidden', async () => {
    const [, hit] = await missAndHit(populated);
    expect(JSON.stringify(hit)).not.toContain('secret');
    expect([hit.password, hit.address.door, hit.token]).toEqual([undefined, undefined, 'secret token']);
  });
});

describe('save() on a hit writes what it would on the miss', () => {
  const newId = new Types.ObjectId();
  it.each<[string, (user) => unknown]>([
    ['a field', (user) => (user.name = 'Grace')],
    ['a nested field', (user) => (user.profile.bio = 'Compiles')],
    ['a subdocument', (user) => (user.address.city = 'Paris')],
    ['an array', (user) => user.tags.push('z')],
    ['an array in an array', (user) => user.grid[1].push(4)],
    ['a subdocument in an array', (user) => (user.events[1].button = 3)],
    ['a new subdocument', (user) => user.events.push({ _id: newId, kind: 'Click', button: 1 })],
    ['a removed subdocument', (user) => user.events[0].deleteOne()],
    ['a map', (user) => user.scores.set('go', '2')],
    ['a subdocument in a map', (user) => (user.homes.get('summer').city = 'Bath')],
    ['a buffer', (user) => user.avatar.write('r')],
    ['a populated reference', (user) => (user.team = blue)],
    ['a populated array', (user) => user.teams.push({ _id: newId, name: 'green' })],
    ['an id pulled from a populated array', (user) => user.teams.pull(red._id)],
    ['a depopulated document', (user) => user.depopulate().teams.push(newId)],
  ])('for %s', async (_, change) => {
    const before = await row();
    const rows = [];
    for (const user of await missAndHit(populated)) {
      await seed();
      change(user);
      await user.save();
      rows.push(await row());
    }
    expect(rows[0]).not.toEqual(before);
    expect(rows[1]).toEqual(rows[0]);
    expect(rows[1].password).toBe('secret password');
    expect(await User.countDocuments()).toBe(1);
  });

  it('and leaves alone what others have changed since', async () => {
    const [, hit] = await missAndHit(populated);
    await User.updateOne({}, { role: 'owner', $push: { tags: 'theirs' } });
    hit.tags.push('ours');
    await hit.save();
    expect(await row()).toMatchObject({ role: 'owner', tags: ['x', 'y', 'theirs', 'ours'] });
  });

  it.each([[{ match: { name: 'red' } }], [{ options: { limit: 1 } }]])(
    'and will not overwrite an array that was populated in part, by %j',
    async (options) => {
      for (const user of await missAndHit(() => User.findById(id).populate({ path: 'teams', ...options }))) {
        user.teams.splice(0, 1);
        await expect(user.save()).rejects.toThrow(mongoose.Error.DivergentArrayError);
      }
    },
  );

  it("outside the first caller's session", async () => {
    const session = await connection.startSession();
    const [, hit] = await missAndHit(() => User.findById(id).session(session));
    expect(hit.$session()).toBeNull();
    await session.endSession();
  });
});

describe('a part of a document', () => {
  it.each<[string, (user) => unknown]>([
    ['a subdocument', (user) => user.address],
    ['a nested object', (user) => user.profile],
    ['an array', (user) => user.profile.links],
    ['an array of subdocuments', (user) => user.events],
    ['one of those', (user) => user.events[1]],
    ['a populated array', (user) => user.teams],
    ['a map', (user) => user.scores],
    ['a subdocument in a map', (user) => user.homes.get('summer')],
    ['a buffer', (user) => user.avatar],
  ])('comes back in its document: %s', async (_, partOf) => {
    const [miss, hit] = await missAndHit(async () => {
      const user = await populated();
      return { part: partOf(user), user };
    });
    expect(JSON.stringify(hit.part)).toBe(JSON.stringify(miss.part));
    expect(hit.part === partOf(hit.user)).toBe(true);
  });
});

it.each([false, true])(
  'gives each caller in this process its own document, with shareValues %s',
  async (shareValues) => {
    const cache = new MemoryCacheManager({ defaults: { shareValues } }).getCache('users')!;
    await cache.put('key', await populated());
    const hit = async () => (await cache.get('key'))!.value;
    (await hit()).tags.push('z');
    expect([...(await hit()).tags]).toEqual(['x', 'y']);
  },
);

it("opens a document with its own database's model, or not at all", async () => {
  const tenant = modelsOn(connection.useDb('tenant'));
  const [ours, theirs] = [textOf(await Team.findOne()), textOf(await tenant.Team.create({ name: 'theirs' }))];
  expect(open(ours)).toBeInstanceOf(Team);
  expect(open(theirs)).toBeInstanceOf(tenant.Team);
  // The label that other processes know has 11 characters, and one for this process alone has a second part.
  for (const text of [ours, theirs]) expect(text).toMatch(/"mongoose:Document#[\w-]{11}"/);
  expect(() => open(ours.replace(/#[\w-]{11}/, '#unknown'))).toThrow(UnknownClassError);
  await Promise.all(Object.values(tenant).map((model) => model.init()));
});

it('keeps the fields of a schema that is not strict', async () => {
  const Loose = connection.model('Loose', new Schema({}, { strict: false }));
  await Loose.collection.insertOne({ any: { thing: [1] } });
  const copy = copyOf(await Loose.findOne());
  expect([copy.any, copy.get('any.thing')]).toEqual([{ thing: [1] }, [1]]);
});

class Vault extends mongoose.Model {
  #pin = 1;

  pin() {
    return this.#pin;
  }
}

it.each<[string, (user) => unknown]>([
  ['an unsaved change to the array tags', (user) => (user.tags.push('z'), user)],
  ['that is not valid', (user) => user.set('balance', 'much')],
  ['a path that was given a type', (user) => user.set('other', 1, Number)],
  ['no longer in it', (user) => user.events.create({})],
  ['mine is not ordinary data', (user) => Object.defineProperty(user, 'mine', { get: () => 1, enumerable: true })],
  ['mine is not ordinary data', (user) => Object.defineProperty(user, 'mine', { value: 1 })],
  ['Symbol.mine. is not ordinary data', (user) => Object.assign(user, { [Symbol('mine')]: 1 })],
  ['Vault with hidden state', () => new (connection.model(Vault, new Schema({}, { autoCreate: false })))()],
])('refuses a document or a part, with the fix: %s', async (problem, change) => {
  const value = change(await User.findById(id));
  expect(() => textOf(value)).toThrow(new RegExp(`^result is .*${problem}.*lean\\(\\), or return document.toObject`));
});

it('refuses a document of a version of Mongoose whose internals it does not know', async () => {
  const team = await Team.findOne();
  jest.replaceProperty(Team, 'base', { version: '99.0.0' });
  expect(() => textOf(team)).toThrow('is a document of Mongoose 99.0.0');
});
