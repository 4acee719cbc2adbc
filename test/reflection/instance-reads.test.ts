import { instanceReadsOf } from '../../src/reflection';
import { KEEPING_NAMES, load } from './compilers';

const SOURCE = `
export class Users {
  @seen @B async find(id: number) {
    this.logger.log(this.instanceId);
    this.calls++;
    const { tenant } = this;
    return this.db.find(id, tenant, this.request.headers['x-user'], this.calls);
  }
}`;

describe.each(Object.entries(KEEPING_NAMES))('compiled by %s', (_, compile) => {
  it.each([
    ['experimental', ''],
    ['experimental', '@wrapped'],
    ['standard', ''],
  ])('a method shows what it reads from its instance, with %s decorators %s', (kind, below) => {
    const find = load(compile(SOURCE.replace('@B', below), kind === 'experimental'))('Users.find');
    const reads = instanceReadsOf(...find).map(({ names, isCall }) => names.join('.') + (isCall ? '()' : ''));
    expect(reads.sort()).toEqual(['db.find()', 'request.headers.x-user', 'tenant']);
  });
});
