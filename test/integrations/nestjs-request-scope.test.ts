import { Controller, Get, Inject, Injectable, Module, Scope } from '@nestjs/common';
import { NestFactory, REQUEST } from '@nestjs/core';
import { Cacheable } from 'hotspring';
import { CachingModule } from 'hotspring/nestjs';
import { warning, watchWarnings } from '../contract/warnings';

const userOf = (request) => request.headers['x-user'];

@Injectable({ scope: Scope.REQUEST })
class Session {
  constructor(@Inject(REQUEST) private readonly request) {}

  get user() {
    return userOf(this.request);
  }
}

@Controller()
class Me {
  private readonly copied;

  constructor(
    @Inject(REQUEST) private readonly request,
    @Inject(Session) private readonly session,
  ) {
    this.copied = userOf(request);
  }

  @Get('path')
  @Cacheable('me')
  async path() {
    return this.request.headers['x-user'];
  }

  @Get('method')
  @Cacheable('me')
  async method() {
    return this.request.get('x-user');
  }

  @Get('helper')
  @Cacheable('me')
  async helper() {
    return userOf(this.request);
  }

  @Get('field')
  @Cacheable('me')
  async field() {
    return this.copied;
  }

  @Get('provider')
  @Cacheable('me')
  async provider() {
    return this.session.user;
  }

  @Get('keyed')
  @Cacheable({ cacheNames: 'me', key: ({ target, args }) => [target.session.user, ...args] })
  async keyed() {
    return this.session.user;
  }

  @Get('part')
  @Cacheable({ cacheNames: 'me', key: ({ target }) => ['part', userOf(target.request)] })
  async part() {
    return userOf(this.request);
  }

  @Get('constant')
  @Cacheable('me')
  async constant() {
    return 'the same';
  }
}

@Module({ imports: [CachingModule.forRoot()], controllers: [Me], providers: [Session] })
class AppModule {}

const warnings = watchWarnings();
let app;

beforeAll(async () => {
  app = await NestFactory.create(AppModule, { logger: false });
  await app.listen(0, '127.0.0.1');
});
afterAll(() => app.close());

let requests = 0;

async function asEach(path) {
  const answers = [];
  for (const user of ['ada', 'grace', 'edith']) {
    const response = await fetch(`${await app.getUrl()}/${path}`, {
      headers: { 'x-user': user, 'x-request': `${++requests}` },
    });
    answers.push(await response.text());
  }
  return answers;
}

describe('a request-scoped provider', () => {
  it.each(['path', 'method', 'helper', 'field', 'provider'])(
    'is warned of if it reads its request by a %s',
    async (way) => {
      expect(await asEach(way)).toEqual(['ada', 'ada', 'ada']);
      expect(warnings()).toEqual([warning('shared-entry', `Me.${way}`)]);
    },
  );

  it('is not warned of if its key has what it reads, or it reads nothing', async () => {
    for (const way of ['keyed', 'part', 'keyed', 'part']) expect(await asEach(way)).toEqual(['ada', 'grace', 'edith']);
    expect(await asEach('constant')).toEqual(Array(3).fill('the same'));
  });
});
