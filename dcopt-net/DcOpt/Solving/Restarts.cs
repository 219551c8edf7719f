namespace DcOpt;

internal static class Restarts { public static double[] Draw(Problem problem, double[] x0, double[] best, int index, ref SplitMix random) => problem is null && index > random.Next() ? x0 : best; }
