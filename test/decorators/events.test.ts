import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { enableCaching, withoutCache } from 'hotspring';
import { batchService, userService } from '../contract/users';

const CHANNELS = ['hotspring:get', 'hotspring:load', 'hotspring:write'];
const heard = [];
const listen = ({ method, key, outcome, operation, reason }, channel) =>
  heard.push([channel.slice('hotspring:'.length), method, key, outcome ?? operation, reason]);

let caching;
beforeEach(() => {
  caching = enableCaching();
  heard.length = 0;
  for (const channel of CHANNELS) subscribe(channel, listen);
});
afterEach(() => {
  for (const channel of CHANNELS) unsubscribe(channel, listen);
  return caching.close();
});

it('tells of each look, load and write, and why a call was not cached', async () => {
  const { users } = userService({ key: '#id', condition: '#id > 0', unless: '#result == null' });
  for (const id of [1, 1, 404, 0]) await users.find(id);
  await withoutCache(() => users.find(1));
  await users.change(1);
  expect(heard).toEqual([
    ['get', 'Users.find', '1', 'miss', 'there is no entry'],
    ['load', 'Users.find', '1', 'stored', undefined],
    ['get', 'Users.find', '1', 'hit', undefined],
    ['get', 'Users.find', '404', 'miss', 'there is no entry'],
    ['load', 'Users.find', '404', 'not-stored', 'unless is true'],
    ['get', 'Users.find', undefined, 'bypass', 'its condition is false'],
    ['get', 'Users.find', undefined, 'bypass', 'it is inside withoutCache'],
    ['write', 'Users.change', '1', 'evict', undefined],
  ]);
});

it('tells of each id in a batch', async () => {
  const { batches } = batchService();
  await batches.findAll([1]);
  await batches.findAll([1, 2]);
  expect(heard.map(([, , key, outcome]) => `${key} ${outcome}`)).toEqual([
    '1 miss',
    '1 stored',
    '1 hit',
    '2 miss',
    '2 stored',
  ]);
});
