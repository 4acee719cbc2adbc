import { Cacheable, enableCaching, MemoryCacheManager } from 'hotspring';
import { defer, type Observable, of } from 'rxjs';
import { map } from 'rxjs/operators';

let loads = 0;

class Names {
  @Cacheable({ cacheNames: 'names', observable: true })
  find(id: number): Observable<number> {
    return defer(() => of(id, ++loads));
  }
}

async function main() {
  const caching = enableCaching({ cacheManager: new MemoryCacheManager() });
  const seen: string[] = [];
  for (let call = 0; call < 2; call++) {
    const texts = new Names().find(7).pipe(map(String));
    await texts.forEach((text) => void seen.push(text));
  }
  process.stdout.write(seen.join());
  await caching.close();
}

void main();
