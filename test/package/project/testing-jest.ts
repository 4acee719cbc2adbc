import { afterEach, beforeEach, it } from '@jest/globals';
import { defineTests } from './testing-kit.js';

defineTests(it, beforeEach, afterEach);
