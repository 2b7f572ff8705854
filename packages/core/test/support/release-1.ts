import { buildReleaseOne } from '../../../../scripts/release-1.mjs'

/** Release 1's own code: `auth`, `log`, `core`, `relay` and `testing` are its packages' exports. */
export const releaseOne = await import(/* @vite-ignore */ await buildReleaseOne())
