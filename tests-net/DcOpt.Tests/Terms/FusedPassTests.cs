namespace DcOpt.Tests;

/// <summary>Passes that do several jobs at once, against the same jobs done entry by entry.</summary>
public class FusedPassTests
{
    private static readonly int[] Lengths = [1, 7, 64, 517, 4103];

    public static TheoryData<string> Penalties => ["half", "third", "mcp", "l0"];

    [Theory]
    [MemberData(nameof(Penalties))]
    public void AnEnvelopeMatchesTheProxOfEachEntry(string name)
    {
        var draws = new Draws(1);
        ScalarPenalty penalty = name switch
        {
            "half" => new Lp(0.7, 0.5),
            "third" => new Lp(0.7, 1 / 3.0),
            "mcp" => new Mcp(0.7),
            _ => new L0(0.7),
        };
        foreach (int n in Lengths)
        {
            foreach (double step in (double[])[1e-9, 0.3, 20])
            {
                // From well inside the dead zone, through its edge, to far beyond it.
                double dead = penalty.DeadZone(0.7, step);
                double Entry() => dead * draws.OneOf(0, 0.5, 0.5, 1.01, 2, 1e6) * draws.OneOf(-1, 1, draws.Uniform());
                double[] v = Naive.Vector(n, _ => Entry());
                double[] u = new double[n];
                double[] expected = Naive.Vector(n, j => penalty.ProxAt(j, v[j], step, null));
                double penalties = Naive.Sum(n, j => step * penalty.Profile(0.7, Math.Abs(expected[j])));
                double least = penalties + expected.SquaredGap(v) / 2;
                Assert.Equal(least, penalty.Envelope(v, step, u), 1e-12 * least);
                Assert.Equal(least, penalty.Envelope(v, step, []), 1e-12 * least);
                Assert.All(Enumerable.Range(0, n), j => Assert.Equal(expected[j], u[j], 1e-14 * Math.Abs(v[j])));
                v[n / 2] = double.NaN;
                Assert.True(double.IsNaN(penalty.Envelope(v, step, u)) && double.IsNaN(u[n / 2]));
            }
        }
    }

    [Fact]
    public void AShrunkStepMeasuresItself()
    {
        var draws = new Draws(2);
        foreach (int n in Lengths)
        {
            double[] x = draws.Vector(n);
            double[] gradient = draws.Vector(n, 3);
            double[] next = new double[n];
            double[] expected = [.. x.Plus(-0.2, gradient).Select(v => Math.Sign(v) * Math.Max(Math.Abs(v) - 0.3, 0))];
            var (penalty, squares, longest) = L1.StepAndShrink(x, gradient, 0.2, 1.5, next);
            Expect.Close(expected, next);
            Expect.Close(
                [1.5 * expected.Norm1(), expected.SquaredGap(x), expected.Plus(-1, x).LargestMagnitudes(1)],
                [penalty, squares, longest]);
        }
    }
}
