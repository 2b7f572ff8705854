<script>
  import { query } from '@kith/svelte'
  import { did, edition, mine } from '$lib/data.js'

  let search = $state('')
  let link = $state('')
  const shown = query(mine).where((item) => item.title.includes(search))
</script>

<h1>{mine.status.state}</h1>
<p>{did()} {edition}</p>
<input aria-label="Search" bind:value={search} />
<button onclick={() => mine.add({ title: 'svelte' })}>Add</button>
<button onclick={async () => (link = await mine.inviteLink('writer'))}>Share</button>
<output>{link}</output>
<ul>
  {#each shown.items as item (item.id)}
    <li>{item.title}</li>
  {/each}
</ul>
