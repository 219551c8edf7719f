namespace DcOpt.Tests;

/// <summary>A long vector takes the SIMD loops, and a vector of one entry the scalar ones.</summary>
public class TailTests
{
    public static TheoryData<string> Separable => Catalogue.Where(term => term is ScalarPenalty { Domain: null });

    [Theory]
    [MemberData(nameof(Separable))]
    public void APenaltyActsOnEachEntryAlone(string name) => CheckEveryLength(_ => Catalogue.All[name].Term);

    [Fact]
    public void WeightsFollowTheirEntries()
    {
        CheckEveryLength(data => new L1(data));
        CheckEveryLength(data => new Scad(data));
        CheckEveryLength(data => new SquaredDistance(data, data));
    }

    [Fact]
    public void ALossActsOnEachRowAlone()
    {
        CheckEveryLength(data => new LeastSquares(Naive.Diagonal(data), data, data));
        CheckEveryLength(data => new Huber(Naive.Diagonal(data), data, 0.5));
        CheckEveryLength(data => new Poisson(Naive.Diagonal(data), data));
        CheckEveryLength(data => new Logistic(Naive.Diagonal(data), [.. data.Select(t => t > 1 ? 1.0 : -1)], data));
    }

    [Fact]
    public void DescentsMatchTheScalarRule()
    {
        var draws = new Draws(1);
        for (int n = 1; n < 20; n++)
        {
            var simple = new ProxPart(n, new(Vec.Filled(n, -1), Vec.Filled(n, 1)));
            simple.TryAbsorb(1, new L1(Naive.Vector(n, _ => draws.Uniform(0, 1))).Bind(new(new(n))));
            double[] x = [.. draws.Ties(n).Select(t => Math.Clamp(t, -1, 1))];
            double[] gradient = draws.Vector(n, 2);
            Expect.Close(
                Naive.Vector(n, j => simple.Descent(j, x[j], gradient[j])),
                Expect.Written(n, result => simple.Descents(x, gradient, result)));
        }
    }

    private static void CheckEveryLength(Func<double[], Term> make)
    {
        var draws = new Draws(2);
        foreach (int n in Enumerable.Range(1, 35).Append(259))
        {
            double[] data = Naive.Vector(n, _ => draws.Uniform(0, 2));
            double[] x = draws.Matrix(1, n, draws.OneOf(0.2, 1)).Flat().Times(3);
            double[][] alone = [.. x.Select((entry, j) => Evaluate(make([data[j]]), [entry]))];
            Expect.Close(
                [alone.Sum(one => one[0]), .. alone.Select(one => one[1]), .. alone.SelectMany(one => one[2..])],
                Evaluate(make(data), x));
        }
    }

    /// <summary>The value, the gradient, and the prox if there is one.</summary>
    private static double[] Evaluate(Term term, double[] x) =>
    [
        term.ValueAt(x),
        .. Expect.Written(x.Length, gradient => term.GradientAt(x, gradient)),
        .. term.Is(Traits.Prox) ? Expect.Written(x.Length, u => term.ProxAt(x, 0.9, u)) : [],
    ];
}
