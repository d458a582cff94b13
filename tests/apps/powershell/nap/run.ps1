param($Request)

Start-Sleep -Milliseconds 500
Push-OutputBinding -Name Response -Value @{ Body = 'Rested' }
