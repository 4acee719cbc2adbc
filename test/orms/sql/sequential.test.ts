import { itFollowsClients } from './clients';
import { itFollowsWrites } from './freshness';
import { describeBlogs } from './suite';
import { itFollowsTransactions } from './transactions';

// These share one file so that each database starts once.
describeBlogs((context) => {
  itFollowsWrites(context);
  itFollowsTransactions(context);
  itFollowsClients(context);
});
