import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { Controller, Get, Module, Next, Param, Req, Res } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import express from 'express';
import { Cacheable, cached, CacheEvict, CachePut } from 'hotspring';
import { counter } from '../database';
import { describeManagers, stored } from '../managers';
import { warning, watchWarnings } from '../warnings';

const RESPONSE = warning('uncacheable-method', 'HTTP response', 'Move the decorator');
const KEYS = [
  ['a key', { key: "'page'" }],
  ['no key', {}],
] as const;

/** The result has the status, the header `x-run` and the body of two requests in turn. */
async function getTwice(server, path = '/1') {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const get = async () => {
    const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}${path}`;
    const response = await fetch(url, { headers: { connection: 'close' }, signal: AbortSignal.timeout(5000) });
    return `${response.status} ${response.headers.get('x-run')} ${await response.text()}`;
  };
  try {
    return [await get(), await get()];
  } finally {
    server.closeAllConnections();
    server.close();
  }
}

/** Standard decorators cannot stand on a parameter, so Nest's are applied by hand. */
async function nestServer(decorator, parameter, handler) {
  class Pages {}
  const descriptor = { value: handler, configurable: true, writable: true };
  Object.defineProperty(Pages.prototype, 'page', descriptor);
  Param('id')(Pages.prototype, 'page', 0);
  parameter(Pages.prototype, 'page', 1);
  Object.defineProperty(
    Pages.prototype,
    'page',
    Reflect.decorate([Get(':id'), decorator], Pages.prototype, 'page', descriptor),
  );
  Controller()(Pages);
  class App {}
  Module({ controllers: [Pages] })(App);
  const app = await NestFactory.create(App, { logger: false, abortOnError: false });
  return (await app.init()).getHttpServer();
}

describeManagers(({ start }) => {
  const warnings = watchWarnings();
  let next;
  beforeEach(() => void (next = counter()));
  const send = (response) => response.setHeader('x-run', next()).end('page');

  describe.each(KEYS)('a handler with %s', (_, key) => {
    const options = { cacheNames: 'pages', ...key };
    afterEach(() => expect(warnings()).toEqual([RESPONSE]));

    it.each([
      ['@Res()', Res(), async (_id, response) => send(response)],
      ['@Res(), when it is not async', Res(), (_id, response) => void send(response)],
      ['passthrough', Res({ passthrough: true }), async (_id, response) => (response.set('x-run', next()), 'page')],
    ])('answers every request through %s', async (_, parameter, handler) => {
      await start();
      expect(await getTwice(await nestServer(Cacheable(options), parameter, handler))).toEqual([
        '200 1 page',
        '200 2 page',
      ]);
    });

    it('calls @Next() for every request', async () => {
      await start();
      const server = await nestServer(Cacheable(options), Next(), async (_id, goOn) => (goOn(), 'page'));
      expect(await getTwice(server)).toEqual(Array(2).fill(expect.stringMatching(/^404/)));
    });

    it.each([
      ['node:http', (handler) => createServer(handler)],
      ['Express', (handler) => createServer(express().get('/:id', handler))],
      ['a framework that wraps the response', (handler) => createServer((request, raw) => handler(request, { raw }))],
    ])('answers every request in %s', async (_, serve) => {
      await start();
      const page = async (_request, response) => void send(response.raw ?? response);
      expect(await getTwice(serve(cached(page, options)))).toEqual(['200 1 page', '200 2 page']);
    });
  });

  it('caches the data once the decorator is on a method that the handler calls', async () => {
    await start();
    const load = cached(async (_id) => `page ${next()}`, { cacheNames: 'pages', name: 'load' });
    const handler = async (id, response) => response.set('x-run', id).end(await load(id));
    expect(await getTwice(await nestServer(() => {}, Res(), handler))).toEqual(['200 1 page 1', '200 1 page 1']);
  });

  it('still caches a handler with @Req() and a key', async () => {
    await start();
    const server = await nestServer(Cacheable({ cacheNames: 'pages', key: '#p0' }), Req(), async () => `${next()}`);
    expect(await getTwice(server)).toEqual(['200 null 1', '200 null 1']);
  });

  it.each([CacheEvict, CachePut])('evicts for %p on a handler that returns its response', async (Operation) => {
    const manager = await start();
    await manager.getCache('pages').put('1', 'old');
    const decorator = (Operation as typeof CacheEvict)({ cacheNames: 'pages', key: '#p0' });
    const server = await nestServer(decorator, Res(), async (_id, response) => send(response));
    expect([await getTwice(server), await stored(manager, 'pages', '1')]).toEqual([
      ['200 1 page', '200 2 page'],
      undefined,
    ]);
  });
});
