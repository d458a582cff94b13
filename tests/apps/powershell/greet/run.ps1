param($Request)

$name = $Request.Query.name ?? 'world'
Push-OutputBinding -Name Response -Value @{ Body = "Hello, $name!" }
