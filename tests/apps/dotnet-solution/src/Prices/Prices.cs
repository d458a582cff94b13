namespace Acme;

public static class Prices
{
    public static int Tea => 3;
}
