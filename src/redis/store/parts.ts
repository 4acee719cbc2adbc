import type { Faults } from '../../cache/faults';
import type { Settings } from '../../cache/settings';
import type { Courier } from '../backlog';
import type { Commands } from '../commands/commands';
import type { Invalidations } from '../local/invalidations';
import type { LocalTier } from '../local/local-tier';
import type { Names } from '../names';
import type { Holds } from './holds';
import type { Stamps } from './stamps';
import type { Sweeper } from './sweeper';
import type { Tags } from './tags';
import type { WriteLog } from './write-log';

/** What all of a manager's caches share. */
export interface SharedParts {
  readonly names: Names;
  readonly commands: Commands;
  readonly courier: Courier;
  readonly holds: Holds;
  readonly tags: Tags;
  readonly invalidations: Invalidations;
  readonly sweeper: Sweeper;
  readonly faults: Faults;
}

/** What the reading, storing and evicting sides of one cache share. */
export interface CacheParts extends SharedParts {
  readonly name: string;
  /** What its entries' keys start with. */
  readonly prefix: string;
  readonly settings: Settings;
  readonly stamps: Stamps;
  readonly log: WriteLog;
  readonly tier: LocalTier | undefined;
}
