import { afterEach, beforeEach, it } from 'node:test';
import { defineTests } from './testing-kit.js';

defineTests(it, beforeEach, afterEach);
