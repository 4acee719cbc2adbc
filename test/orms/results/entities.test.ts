import 'reflect-metadata';
import { EntitySchema as MikroSchema, MikroORM, ref, serialize, wrap } from '@mikro-orm/postgresql';
import { PrismaPg } from '@prisma/adapter-pg';
import { Prisma, PrismaClient } from '@prisma/client';
import {
  BaseEntity,
  Column,
  DataSource,
  Entity,
  JoinColumn,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
} from 'typeorm';
import { cacheOnRedis, startPostgres, TABLES } from '../support';
import { missAndHit, textOf } from './copies';

cacheOnRedis();

let url, admin;
beforeAll(async () => void ({ url, admin } = await startPostgres()));
beforeEach(() =>
  admin.query(`${TABLES}; INSERT INTO users VALUES (1, 'Ada', 1.10); INSERT INTO posts VALUES (1, 'Notes', 1)`),
);

describe('TypeORM', () => {
  @Entity('people')
  class Person extends BaseEntity {
    @PrimaryColumn('int') id;
    @Column('text') name;
    @Column('text', { select: false, default: 'secret' }) password;
    @Column('timestamptz', { default: () => 'now()' }) joined;
    @ManyToOne(() => Person, (person) => person.reports) boss;
    @OneToMany(() => Person, (person) => person.boss) reports;
    @ManyToMany(() => Person) @JoinTable() friends;
  }

  @Entity('users', { synchronize: false })
  class Author {
    @PrimaryColumn('int') id;
  }

  @Entity('posts', { synchronize: false })
  class LazyPost {
    @PrimaryColumn('int') id;
    @ManyToOne(() => Author, { lazy: true }) @JoinColumn({ name: 'author_id' }) author;
  }

  let db: DataSource;
  beforeAll(async () => {
    db = new DataSource({ type: 'postgres', url, entities: [Person, Author, LazyPost], synchronize: true });
    await db.initialize();
    await admin.query(
      `INSERT INTO people (id, name, "bossId") SELECT n, 'P' || n, nullif(n - 1, 0) FROM generate_series(1, 5000) n`,
    );
  });
  afterAll(() => db.destroy());

  it('restores an entity with its relations, and save() updates its row', async () => {
    const [miss, hit] = await missAndHit(() =>
      Person.findOneOrFail({ where: { id: 2 }, relations: { boss: true, reports: true, friends: true } }),
    );
    expect(hit).toStrictEqual(miss);
    expect(JSON.stringify(hit)).not.toContain('secret');
    await Object.assign(hit, { name: 'Grace' }).save();
    expect(await Person.findBy({ name: 'Grace' })).toMatchObject([{ id: 2 }]);
    expect(await Person.count()).toBe(5000);
  });

  it.each([
    ['all of them', (people) => people],
    ['the first', (people) => [people[0]]],
  ])('restores 5,000 entities with two-way relations, from %s', async (_, pick) => {
    const [, hit] = await missAndHit(async () => {
      const people = await Person.find({ relations: { boss: true, reports: true }, order: { id: 'ASC' } });
      for (const person of people) {
        person.boss &&= people[person.boss.id - 1];
        person.reports = person.reports.map(({ id }) => people[id - 1]);
      }
      return pick(people);
    });
    const met = [];
    for (let person = hit[0]; person; person = person.reports[0]) met.push(person);
    expect(met).toHaveLength(5000);
    expect(met.every((person, at) => person instanceof Person && person.id === at + 1)).toBe(true);
    expect(met.every((person, at) => person.boss === (met[at - 1] ?? null))).toBe(true);
    expect(hit.every((person, at) => person === met[at])).toBe(true);
  });

  it('refuses a lazy relation, with a fix that works', async () => {
    const post = await db.getRepository(LazyPost).findOneByOrFail({ id: 1 });
    expect(() => textOf([post])).toThrow(
      /^result\[0\]\.author is a lazy relation of TypeORM.*return \{ \.\.\.entity \}/,
    );
    expect(textOf({ ...post })).toBe('{"id":1}');
  });
});

describe('MikroORM', () => {
  class User {}
  class Post {}
  const id = { type: 'integer', primary: true };
  const entities = [
    new MikroSchema<object>({
      class: User,
      tableName: 'users',
      properties: { id, name: { type: 'text' }, posts: { kind: '1:m', entity: () => Post, mappedBy: 'author' } },
    }),
    new MikroSchema<object>({
      class: Post,
      tableName: 'posts',
      properties: { id, author: { kind: 'm:1', entity: () => User } },
    }),
  ];

  let orm;
  beforeAll(async () => void (orm = await MikroORM.init({ clientUrl: url, entities })));
  afterAll(() => orm.close());
  const find = () => orm.em.fork().findOneOrFail(User, 1, { populate: ['posts'] });

  it.each([
    ['an entity', (user) => user],
    ['a collection', (user) => user.posts],
    ['a reference', (user) => ref(user)],
  ])('refuses %s, with the fix', async (_, pick) => {
    const found = pick(await find());
    expect(() => textOf({ found })).toThrow(/^result\.found is tied to an EntityManager.*JSON\.stringify\(entity\)/);
  });

  it('stores what toObject() and serialize() return', async () => {
    const [miss, hit] = await missAndHit(async () => [wrap(await find()).toObject(), serialize([await find()])]);
    expect(hit).toEqual(miss);
    expect(hit[0]).toMatchObject({ name: 'Ada', posts: [{ id: 1 }] });
  });
});

it("restores Prisma's rows with their decimals", async () => {
  const prisma = new PrismaClient({ adapter: new PrismaPg({ connectionString: url }) });
  const [miss, hit] = await missAndHit(() => prisma.user.findMany({ include: { posts: true } }));
  await prisma.$disconnect();
  expect(hit).toStrictEqual(miss);
  expect(hit[0]!.balance).toBeInstanceOf(Prisma.Decimal);
  expect(hit[0]!.balance.plus('0.2').toString()).toBe('1.3');
});

it("refuses Prisma's rows with computed fields, with a fix that works", async () => {
  const prisma = new PrismaClient({ adapter: new PrismaPg({ connectionString: url }) }).$extends({
    result: { user: { shout: { needs: { name: true }, compute: ({ name }) => name.toUpperCase() } } },
  });
  const row = await prisma.user.findFirstOrThrow({ select: { shout: true } });
  await prisma.$disconnect();
  expect(() => textOf(row)).toThrow('Return Object.fromEntries(Object.entries(row))');
  expect(textOf(Object.fromEntries(Object.entries(row)))).toBe('{"shout":"ADA"}');
});
