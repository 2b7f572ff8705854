import { createRoot } from 'solid-js'
import { rendersOnServer } from '../../../test/bindings/server.js'
import * as kith from '../src/index.js'

rendersOnServer(kith, (setup) => createRoot((dispose) => (setup(), dispose()), { id: 'page' } as never))
