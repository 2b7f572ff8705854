<script lang="ts">
  import { getNames } from './names.svelte.js'

  const names = getNames()
  const all = $derived(names.others.map((did) => names.of(did)))
  const shown = $derived(all.length > 3 ? [...all.slice(0, 2), `${all.length - 2} others`] : all)
</script>

{#if all.length > 0}
  <span class="here-now" title={all.join(', ')}>
    {new Intl.ListFormat('en').format(shown)}
    {all.length === 1 ? 'is' : 'are'} here
  </span>
{/if}

<style>
  span {
    padding: 0.05rem 0.6rem;
    border-radius: 1rem;
    background: var(--accent-soft);
    color: var(--accent);
    font-weight: 550;
  }
</style>
