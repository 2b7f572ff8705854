import { mount } from 'svelte'
import Owner from './Owner.svelte'

// The test copies the Solid app's page here, with `kith/solid` for `@kith/solid`.
if (location.search) await import('./guest.jsx')
else mount(Owner, { target: document.body })
