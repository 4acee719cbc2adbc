import { expect, it } from '@jest/globals';
import { App } from './app.js';

it('runs the app to its end', async () => {
  expect(await new App().run()).toBe('closed');
}, 30_000);
