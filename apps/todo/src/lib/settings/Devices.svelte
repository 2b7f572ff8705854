<script lang="ts">
  import { resolve } from '$app/paths'
  import Discovered from '../devices/Discovered.svelte'
  import PairOffer from '../devices/PairOffer.svelte'

  let isPairing = $state(false)
  let looks = $state(0)
</script>

<section class="card stack">
  <h2>Your devices</h2>
  <p class="muted">Have the same lists on your phone, tablet and computer. They stay in step.</p>
  <div class="row fill">
    <button class="button" onclick={() => (isPairing = true)}>Add a device</button>
    <a class="button" href={resolve('/restore')}>Bring lists to this device</a>
    <button class="button" onclick={() => looks++}>Look for missing lists</button>
  </div>
  {#if looks > 0}{#key looks}<Discovered saysNone />{/key}{/if}
</section>

{#if isPairing}<PairOffer onclose={() => (isPairing = false)} />{/if}
