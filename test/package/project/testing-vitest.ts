import { afterEach, beforeEach, it } from 'vitest';
import { defineTests } from './testing-kit.js';

defineTests(it, beforeEach, afterEach);
