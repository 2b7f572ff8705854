import { render } from 'svelte/server'
import { rendersOnServer } from '../../../test/bindings/server.js'
import * as kith from '../src/index.js'
import Setup from './Setup.svelte'

rendersOnServer(kith, (setup) => render(Setup, { props: { setup } }).body)
