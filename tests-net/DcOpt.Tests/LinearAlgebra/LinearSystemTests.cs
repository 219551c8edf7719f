namespace DcOpt.Tests;

public class LinearSystemTests
{
    [Fact]
    public void CholeskySolvesBeforeAndAfterRemovals()
    {
        var draws = new Draws(1);
        foreach (int n in Enumerable.Range(1, 14).Append(41))
        {
            double[,] a = Naive.WithSpectrum(draws, n, n, Naive.Vector(n, i => 1 + i), symmetric: true);
            Cholesky factor = Holding(a);
            Assert.True(factor.Factor());
            for (List<int> kept = [.. Enumerable.Range(0, n)]; kept.Count > 0;)
            {
                double[] x = draws.Vector(kept.Count);
                double[] b = Naive.Matrix(kept.Count, kept.Count, (i, j) => a[kept[i], kept[j]]).Times(x);
                factor.Solve(b);
                Expect.Close(x, b);
                int dropped = draws.Below(kept.Count);
                factor.Remove(dropped);
                kept.RemoveAt(dropped);
            }
        }
    }

    [Theory]
    [InlineData(-1e-6)]
    [InlineData(-5)]
    public void CholeskyRefusesAnIndefiniteMatrix(double smallest)
    {
        double[,] a = Naive.WithSpectrum(new(2), 6, 6, [5, 4, 3, 2, 1, smallest], symmetric: true);
        Assert.False(Holding(a).Factor());
    }

    [Theory]
    [MemberData(nameof(Storage.All), MemberType = typeof(Storage))]
    public void ShiftedNormalEquationsTakeDependentRows(string kind)
    {
        var draws = new Draws(3);
        double[,] a = Naive.WithSpectrum(draws, 6, 9, [3, 2, 1]);
        foreach (bool onRows in (bool[])[true, false])
        {
            double[,] gram = onRows ? a.Times(a.Transposed()) : a.Transposed().Times(a);
            double[] y = draws.Vector(gram.GetLength(0));
            double[] r = gram.Times(y).Plus(0.1, y);
            var equations = new RegularisedNormalEquations(Storage.Of(kind, a), onRows);
            equations.SetShift(0.1);
            equations.Solve(r);
            Expect.Close(y, r, 1e-9);
        }
    }

    private static Cholesky Holding(double[,] a)
    {
        var factor = new Cholesky();
        factor.Lower.Resize(a.GetLength(0));
        for (int i = 0; i < factor.Lower.Size; i++)
            Naive.Vector(factor.Lower.Size, j => j <= i ? a[i, j] : double.NaN).CopyTo(factor.Lower.Row(i));
        return factor;
    }
}
