// Redis's own sets, sorted sets and HyperLogLog through `manager.client`, beside cached methods.
import { setTimeout as sleep } from 'node:timers/promises';
import { Cacheable, CacheEvict, enableCaching, RedisCacheManager } from 'hotspring';

function giveUp(reason: string): never {
  console.error(`This example needs Redis. ${reason}`);
  process.exit(1);
}

const url = process.env.REDIS_URL || giveUp('Set REDIS_URL, such as redis://localhost:6379.');

// The manager's keyPrefix is for its caches. Commands sent through `client` name their keys in full.
const PREFIX = 'examples:social:';
const manager = new RedisCacheManager({ redis: url, keyPrefix: PREFIX, caches: { posts: '1h', profiles: '10m' } });
const caching = enableCaching({ cacheManager: manager });
const redis = manager.client;

const RANKING = `${PREFIX}ranking`;
const likesOf = (post: number) => `${PREFIX}likes:${post}`;
const visitorsOf = (post: number) => `${PREFIX}visitors:${post}`;
const followersOf = (user: string) => `${PREFIX}followers:${user}`;

class Posts {
  @Cacheable('posts')
  async title(post: number): Promise<string | undefined> {
    console.log(`database: post ${post}`);
    return { 1: 'On engines', 2: 'On compilers' }[post];
  }

  /** A set counts each user once, and a sorted set ranks the posts. */
  async like(post: number, user: string): Promise<void> {
    if (await redis.sadd(likesOf(post), user)) await redis.zincrby(RANKING, 1, post);
  }

  /** A HyperLogLog estimates any number of distinct visitors in 12 kB. */
  async visit(post: number, visitor: string): Promise<void> {
    await redis.pfadd(visitorsOf(post), visitor);
  }

  /** The counts are live, and the titles come from the cache. */
  async mostLiked(): Promise<string[]> {
    const ranked = (await redis.zrevrange(RANKING, 0, 9)).map(Number);
    return Promise.all(
      ranked.map(async (post) => {
        const [title, likes, visitors] = await Promise.all([
          this.title(post),
          redis.scard(likesOf(post)),
          redis.pfcount(visitorsOf(post)),
        ]);
        return `${title}: likes ${likes}, visitors ${visitors}`;
      }),
    );
  }
}

class People {
  @Cacheable('profiles')
  async profile(user: string): Promise<{ user: string; followers: number }> {
    console.log(`database: profile of ${user}`);
    return { user, followers: await redis.scard(followersOf(user)) };
  }

  @CacheEvict({ cacheNames: 'profiles', key: '#user' })
  async follow(user: string, follower: string): Promise<void> {
    await redis.sadd(followersOf(user), follower);
  }

  followersInCommon(one: string, other: string): Promise<string[]> {
    return redis.sinter(followersOf(one), followersOf(other));
  }
}

async function forgetLastRun() {
  await redis.del(RANKING, ...[1, 2].flatMap((post) => [likesOf(post), visitorsOf(post)]));
  await redis.del(followersOf('ada'), followersOf('grace'));
  for (const name of manager.getCacheNames()) await manager.getCache(name)?.clear();
}

async function main() {
  // Cached methods go on without Redis, but commands of your own wait for it.
  await Promise.race([manager.ready(), sleep(3000, undefined, { ref: false })]);
  if (manager.health().status !== 'up') giveUp('Nothing answers at REDIS_URL.');

  await forgetLastRun();
  const posts = new Posts();
  const people = new People();

  console.log('Likes and visitors count once each:');
  for (const visitor of ['ada', 'alan', 'ada', 'grace']) await posts.visit(1, visitor);
  for (const visitor of ['ada', 'alan']) await posts.visit(2, visitor);
  for (const fan of ['alan', 'alan']) await posts.like(1, fan);
  console.log((await posts.mostLiked()).join('\n'));

  console.log('\nThe ranking moves, and only the new title is loaded:');
  for (const fan of ['ada', 'alan']) await posts.like(2, fan);
  console.log((await posts.mostLiked()).join('\n'));

  console.log('\nA new follower evicts the cached profile:');
  await people.follow('ada', 'alan');
  console.log(await people.profile('ada'), await people.profile('ada'));
  await people.follow('ada', 'grace');
  console.log(await people.profile('ada'));

  await people.follow('grace', 'alan');
  console.log('\nFollowing both ada and grace:', await people.followersInCommon('ada', 'grace'));
}

void main().finally(() => caching.close());
