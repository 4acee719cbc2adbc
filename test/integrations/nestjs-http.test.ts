import {
  Body,
  Controller,
  Delete,
  Get,
  Header,
  HttpCode,
  Inject,
  Injectable,
  Module,
  NotFoundException,
  Param,
  ParseIntPipe,
  Put,
  Query,
  Scope,
  UseGuards,
  UsePipes,
} from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { Cacheable, CacheConfig, CacheEvict, CachePut, RedisCacheManager } from 'hotspring';
import { CachingModule } from 'hotspring/nestjs';
import { deferred, describeRedis, eventually, startRedis } from '../support';

let runs;
let gate;
const guard = { canActivate: (context) => context.switchToHttp().getRequest().headers['x-role'] === 'member' };
const upperCase = { transform: (value) => (typeof value === 'string' ? value.toUpperCase() : value) };

@Injectable()
@CacheConfig({ cacheNames: 'users' })
class UserService {
  @Cacheable()
  async findById(id) {
    runs++;
    await gate;
    if (id === 404) throw new NotFoundException();
    return { id, name: 'Ada' };
  }

  @CachePut({ key: '#result.id' })
  async save(user) {
    return user;
  }

  @CacheEvict()
  async remove(id) {
    await gate;
    return id;
  }
}

@Controller('users')
class UserController {
  constructor(@Inject(UserService) readonly users) {}

  @Get(':id')
  find(@Param('id', ParseIntPipe) id) {
    return this.users.findById(id);
  }

  @Put(':id')
  save(@Param('id', ParseIntPipe) id, @Body() body) {
    return this.users.save({ ...body, id });
  }

  @Delete(':id')
  remove(@Param('id') id) {
    runs++;
    return this.users.remove(id);
  }
}

@Controller('above')
class CacheAbove {
  @Cacheable({ cacheNames: 'pages', key: '{#id, #lang}' })
  @Get(':id')
  @Header('x-page', 'yes')
  @UseGuards(guard)
  @UsePipes(upperCase)
  async page(@Param('id', ParseIntPipe) id, @Query('lang') lang) {
    return { id, lang, run: ++runs };
  }

  @CacheEvict({ cacheNames: 'pages', allEntries: true })
  @Delete()
  @HttpCode(204)
  async clear() {}
}

@Controller('below')
class CacheBelow {
  @Get(':id')
  @Header('x-page', 'yes')
  @UseGuards(guard)
  @UsePipes(upperCase)
  @Cacheable({ cacheNames: 'pages', key: '{#id, #lang}' })
  async page(@Param('id', ParseIntPipe) id, @Query('lang') lang) {
    return { id, lang, run: ++runs };
  }

  @Delete()
  @HttpCode(204)
  @CacheEvict({ cacheNames: 'pages', allEntries: true })
  async clear() {}
}

@Cacheable('pages')
@Controller({ path: 'class', scope: Scope.REQUEST })
class CacheOnClass {
  @Get(':id')
  @Header('x-page', 'yes')
  @UseGuards(guard)
  @UsePipes(upperCase)
  async page(@Param('id', ParseIntPipe) id, @Query('lang') lang) {
    return { id, lang, run: ++runs };
  }

  @Delete()
  @CacheEvict({ cacheNames: 'pages', allEntries: true })
  @HttpCode(204)
  async clear() {}
}

describeRedis('a Nest application over HTTP', () => {
  let redis;
  let app;
  let base;

  @Module({
    imports: [
      CachingModule.forRootAsync({
        useFactory: () => ({ cacheManager: new RedisCacheManager({ redis: redis.url, caches: { users: '30m' } }) }),
      }),
    ],
    controllers: [UserController, CacheAbove, CacheBelow, CacheOnClass],
    providers: [UserService],
  })
  class AppModule {}

  beforeAll(async () => void (redis = await startRedis()));
  beforeEach(async () => {
    [runs, gate] = [0, undefined];
    await redis.admin.flushall();
    app = await NestFactory.create(AppModule, { logger: false, abortOnError: false });
    await app.listen(0, '127.0.0.1');
    base = await app.getUrl();
  });
  afterEach(() => app.close());

  function send(method, path, { body, role = 'member' } = {}) {
    const headers = { 'content-type': 'application/json', 'x-role': role, connection: 'close' };
    return fetch(base + path, { method, headers, body: JSON.stringify(body) });
  }
  const get = async (path) => (await send('GET', path)).json();

  it("caches, updates and evicts a service's results", async () => {
    const ada = { id: 1, name: 'Ada' };
    expect([await get('/users/1'), await get('/users/1'), runs]).toEqual([ada, ada, 1]);
    expect(await redis.admin.ttl('users::UserService.findById:1')).toBeGreaterThan(1700);

    await send('PUT', '/users/1', { body: { name: 'Grace' } });
    expect([await get('/users/1'), runs]).toEqual([{ id: 1, name: 'Grace' }, 1]);

    await send('DELETE', '/users/1');
    expect(await get('/users/1')).toEqual(ada);
  });

  it("passes on a method's HTTP exception, and does not cache it", async () => {
    for (let call = 0; call < 2; call++) expect((await send('GET', '/users/404')).status).toBe(404);
    expect(runs).toBe(2);
  });

  it('lets a request that is under way at shutdown evict', async () => {
    await get('/users/1');
    const { promise, resolve } = deferred();
    gate = promise;
    const removing = send('DELETE', '/users/1');
    await eventually(() => expect(runs).toBe(2));
    const closing = app.close();
    await eventually(() => expect(app.getHttpServer().listening).toBe(false));
    resolve();
    await Promise.all([removing, closing]);
    expect(await redis.admin.keys('users::*')).toEqual([]);
  });

  it('leaves no connection to Redis after shutdown', async () => {
    await get('/users/1');
    await app.close();
    await eventually(async () => expect(await redis.admin.info('clients')).toContain('connected_clients:1\r'));
  });

  describe.each(['above', 'below', 'class'])('with the cache decorator of a route placed: %s', (place) => {
    it('caches by the arguments as the pipes leave them', async () => {
      expect(await get(`/${place}/7?lang=en`)).toEqual({ id: 7, lang: 'EN', run: 1 });
      expect(await get(`/${place}/07?lang=En`)).toEqual({ id: 7, lang: 'EN', run: 1 });
      expect(await get(`/${place}/7?lang=fr`)).toEqual({ id: 7, lang: 'FR', run: 2 });
      expect((await send('GET', `/${place}/seven`)).status).toBe(400);
    });

    it('asks the guard and sets the headers on a hit too', async () => {
      await get(`/${place}/7`);
      expect((await send('GET', `/${place}/7`, { role: 'guest' })).status).toBe(403);
      expect((await send('GET', `/${place}/7`)).headers.get('x-page')).toBe('yes');
      expect(runs).toBe(1);
    });

    it('evicts from a route', async () => {
      await get(`/${place}/7`);
      expect((await send('DELETE', `/${place}`)).status).toBe(204);
      expect(await get(`/${place}/7`)).toMatchObject({ run: 2 });
    });
  });
});
