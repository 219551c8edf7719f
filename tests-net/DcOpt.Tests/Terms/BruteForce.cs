namespace DcOpt.Tests;

/// <summary>Searches for a point that beats a claimed prox, judging by the formula alone.</summary>
internal static class BruteForce
{
    private static readonly double[] Steps = [1e-3, 0.4, 1, 2, 2.5, 7, 300];

    public static void CheckProx(Specimen specimen, Func<double[], double, double[]> prox, int trials)
    {
        var draws = new Draws(1);
        int n = specimen.Shape.Size;
        for (int trial = 0; trial < trials; trial++)
        {
            double step = Steps[trial % Steps.Length];
            double[] v = trial % 4 == 3 ? draws.Ties(n) : draws.Vector(n, draws.OneOf(0.6, 2, 4, 3 * Math.Sqrt(step)));
            double[] u = prox(v, step);
            double Cost(double[] point) => step * specimen.Formula(point) + point.SquaredGap(v) / 2;

            double[] rival = Grid(v, u)
                .Concat(Perturbations(draws, u))
                .Concat(OtherProxes(draws, prox, v, u, step))
                .MinBy(Cost)!;
            string context = $"{specimen.Term} at {Expect.Show(v)} with step {step} gives {Expect.Show(u)}; "
                + $"compare {Expect.Show(rival)}.";
            Assert.True(double.IsFinite(Cost(u)), context);
            Expect.AtMost(Cost(u), Cost(rival), 1e-9, context);
        }
    }

    /// <summary>Every choice of one entry from each list.</summary>
    public static IEnumerable<double[]> Product(IEnumerable<double[]> lists) =>
        lists.Aggregate(
            (IEnumerable<double[]>)[[]],
            (heads, list) => heads.SelectMany(head => list.Select(entry => (double[])[.. head, entry])));

    private static IEnumerable<double[]> Grid(double[] v, double[] u)
    {
        double[] fixedPoints = v.Length > 3 ? [] : [-1.5, -0.5, 1, 1.5];
        return Product(v.Select((entry, j) => (double[])[0, entry, u[j], entry / 2, .. fixedPoints]));
    }

    /// <summary>Points at distances from 1 down to 1e-4, each with some of its entries unchanged.</summary>
    private static IEnumerable<double[]> Perturbations(Draws draws, double[] u)
    {
        for (int k = 0; k < 150; k++)
        {
            double size = Math.Pow(0.1, k % 5);
            yield return Naive.Vector(u.Length, j => u[j] + draws.OneOf(0, size) * draws.Uniform());
        }
    }

    /// <summary>A grid misses a thin set, so the prox of other points supplies rivals too.</summary>
    private static IEnumerable<double[]> OtherProxes(
        Draws draws, Func<double[], double, double[]> prox, double[] v, double[] u, double step)
    {
        for (int k = 0; k < 40; k++)
        {
            double[] centre = k % 2 == 0 ? u : v;
            double[] offset = draws.Vector(v.Length, k % 4 < 2 ? 3 : 0.05);
            yield return prox(centre.Plus(1, offset), k % 3 == 0 ? 1e-3 : step);
        }
    }
}
