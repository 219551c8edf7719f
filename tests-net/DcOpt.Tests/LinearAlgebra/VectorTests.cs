namespace DcOpt.Tests;

public class VectorTests
{
    [Fact]
    public void SimdMatchesScalarAtEveryTailLength()
    {
        var draws = new Draws(1);
        foreach (int n in Enumerable.Range(1, 70).Concat([255, 256, 257]))
        {
            double[] a = draws.Vector(n), b = draws.Vector(n), sum = [.. b, 7];
            Expect.Close(a.Dot(b), Vec.Dot(a, b));
            Expect.Close(a.Sum(), Vec.Sum(a));
            Expect.Close(a.Norm1(), Vec.SumAbs(a));
            Expect.Close(a.SquaredGap(b), Vec.SquaredDistance(a, b));
            Assert.Equal(a.Max(Math.Abs), Vec.MaxAbs(a));
            Assert.Equal(a.Plus(-1, b).Max(Math.Abs), Vec.MaxDistance(a, b));
            Vec.AddScaled(3, a, sum);
            Expect.Close([.. b.Plus(3, a), 7], sum);
            for (int j = 0; j < n; j++)
                Assert.False(Vec.IsFinite(Naive.Vector(n, i => i == j ? double.NaN : a[i])));
        }
    }

    [Fact]
    public void BlockedKernelsMatchScalarAtEveryTailLength()
    {
        var draws = new Draws(2);
        for (int n = 1; n <= 35; n++)
        {
            double[,] a = draws.Matrix(n, 9), transposed = a.Transposed();
            double[] x = draws.Vector(n), y = draws.Vector(9);
            LinearOperator lines = transposed;
            Expect.Close(transposed.Times(x), Expect.Written(9, result => lines.Multiply(x, result)));
            Expect.Close(a.Times(y), Expect.Written(n, result => lines.MultiplyTransposed(y, result)));
            var columns = new WorkingColumns(a);
            columns.Append([.. Enumerable.Range(0, 9)]);
            Expect.LowerTriangle(transposed.Times(a), columns.Gram([], true));
        }
    }

    [Theory]
    [InlineData(1e-200)]
    [InlineData(1e200)]
    public void NormSurvivesSquaresOutOfRange(double scale) =>
        Expect.Close(5, Vec.Norm([3 * scale, -4 * scale]) / scale);

    [Fact]
    public void TheArgumentCheckFindsEveryEntryThatIsNotFinite()
    {
        for (int n = 0; n <= 40; n++)
        {
            Require.AllFinite(Naive.Vector(n, _ => double.MaxValue), "x");
            for (int j = 0; j < n; j++)
            {
                foreach (double bad in (double[])[double.NaN, double.PositiveInfinity, double.NegativeInfinity])
                {
                    double[] x = Naive.Vector(n, i => i == j ? bad : 1);
                    Assert.Throws<ArgumentException>(() => Require.AllFinite(x, "x"));
                }
            }
        }
    }

    [Fact]
    public void SelectionAgreesWithAStableSort()
    {
        var draws = new Draws(3);
        for (int trial = 0; trial < 300; trial++)
        {
            int n = 1 + draws.Below(30), k = draws.Below(n + 2);
            double[] scores = trial % 2 == 0 ? draws.Ties(n) : draws.Vector(n);
            IEnumerable<int> sorted = Enumerable.Range(0, n).OrderByDescending(i => scores[i]).Take(k).Order();
            Assert.Equal(sorted, Selection.Largest(scores, k, new double[n], new int[n]).ToArray());
        }
    }
}
