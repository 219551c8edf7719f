namespace DcOpt.Tests;

/// <summary>Cosine transforms against their definition, and stencils against their matrices.</summary>
public class GridTests
{
    /// <summary>Every radix, a large prime, channels, and batches of lines that are not full.</summary>
    public static TheoryData<int[]> Grids => [[16, 32], [30, 7], [47, 22], [5, 106], [9, 20, 2], [6, 5, 8], [43, 17]];

    [Theory]
    [MemberData(nameof(Grids))]
    public void TheCosineTransformIsItsDefinition(int[] extents)
    {
        double[] x = new Draws(1).Vector(new Shape(extents).Size), expected = x;
        for (int axis = 0, stride = x.Length; axis < extents.Length; axis++)
        {
            stride /= extents[axis];
            expected = extents[axis] > 2 ? Cosines(expected, extents[axis], stride) : expected;
        }

        float[] values = [.. x.Select(entry => (float)entry)];
        var transform = new CosineTransform(extents);
        transform.Forward(values);
        Expect.Close(expected, [.. values.Select(entry => (double)entry)], 1e-5);
        transform.Inverse(values);
        Expect.Close(x, [.. values.Select(entry => (double)entry)], 1e-5);
    }

    [Theory]
    [InlineData(1, 1)]
    [InlineData(2, 1)]
    [InlineData(1, 2)]
    [InlineData(4, 2)]
    [InlineData(3, 1)]
    public void AStencilMultipliesAsItsMatrixDoes(int period, int shift)
    {
        var draws = new Draws((ulong)(10 * period + shift));
        const int Repeats = 901, Reach = 40;
        int rows = period * Repeats, columns = shift * Repeats + Reach;
        double[] weights = draws.Vector(2 * period);
        List<double> entries = [];
        List<int> indices = [], starts = [0];
        for (int row = 0; row < rows; row++)
        {
            // A few rows are empty, as at the edge of an image.
            int phase = row % period, first = row / period * shift;
            if (draws.Below(100) > 0)
            {
                entries.AddRange(weights[2 * phase], weights[2 * phase + 1]);
                indices.AddRange(first, first + Reach - phase);
            }

            starts.Add(entries.Count);
        }

        var matrix = LinearOperator.Csr(entries.ToArray(), indices.ToArray(), starts.ToArray(), rows, columns);
        Stencil stencil = StencilFinder.TryFind(matrix)!;
        double[] x = draws.Vector(columns), y = draws.Vector(rows), pulled = new double[columns];
        Expect.Close(
            Expect.Written(rows, result => matrix.Multiply(x, result)),
            Expect.Written(rows, result => stencil.Multiply(x, result)));
        stencil.AddTransposedProduct(y, pulled);
        Expect.Close(Expect.Written(columns, result => matrix.MultiplyTransposed(y, result)), pulled);
    }

    [Fact]
    public void ScatteredEntriesAreNoStencil()
    {
        var draws = new Draws(2);
        int[] indices = [.. Enumerable.Range(0, 1000).Select(_ => draws.Below(500))];
        int[] starts = [.. Enumerable.Range(0, 501).Select(row => 2 * row)];
        Assert.Null(StencilFinder.TryFind(LinearOperator.Csr(draws.Vector(1000), indices, starts, 500, 500)));
    }

    [Theory]
    [InlineData(600, new[] { 1, 30 }, new[] { 20, 30, 1 })]
    [InlineData(600, new[] { 1, 2, 29, 30, 31, 60 }, new[] { 20, 30, 1 })]
    [InlineData(1200, new[] { 60, 2 }, new[] { 20, 30, 2 })]
    [InlineData(990, new[] { 1, 11, 110 }, new[] { 9, 10, 11, 1 })]
    public void TheGridFollowsFromTheNeighbours(int size, int[] reaches, int[] expected) =>
        Assert.Equal(expected, StencilFinder.Grid(size, reaches));

    [Theory]
    [InlineData(1)]
    [InlineData(1e-200)]
    [InlineData(1e200)]
    public void SlicesOfAPenaltyAreThePenalty(double scale)
    {
        var draws = new Draws(3);
        const int Size = 60, Cut = 36;
        Term[] terms =
        [
            new L1(scale), new L1(draws.Vector(Size, scale).Select(Math.Abs).ToArray()), new Box(-scale, scale / 2),
            new GroupL2(scale, 2), new GroupL2(scale, 3), new GroupL2(Naive.Vector(Size / 4, k => k * scale / 9), 4),
            .. scale == 1 ? [new Mcp(0.5), new Scad(0.4), new Grouped(new Mcp(0.5), 2)] : Array.Empty<Term>(),
        ];
        foreach (Term term in terms)
        {
            var part = new ProxPart(Size);
            Assert.True(part.TryAbsorb(1.5, term.Bind(new(new Shape(Size)))));
            double[] v = draws.Vector(Size, 3 * scale), whole = new double[Size], sliced = new double[Size];
            part.Prox(v, 0.7, whole);
            part.ProxOfSlice(0, v.AsSpan(..Cut), 0.7, sliced.AsSpan(..Cut));
            part.ProxOfSlice(Cut, v.AsSpan(Cut..), 0.7, sliced.AsSpan(Cut..));
            Assert.True(Vec.MaxDistance(whole, sliced) <= 1e-14 * scale, term.Name);
            double value = part.ValueOfSlice(0, v.AsSpan(..Cut)) + part.ValueOfSlice(Cut, v.AsSpan(Cut..));
            if (scale == 1)
                Expect.Close(part.Value(v), value);
        }
    }

    [Fact]
    public void MagnitudesKeepSixDigitsAndNeverRoundUp()
    {
        double[] values = [.. new Draws(4).Vector(37).Select((entry, k) => entry * Math.Pow(10, 16 * k - 290))];
        var magnitudes = new Magnitudes(values.Length);
        magnitudes.RaiseTo(values);
        magnitudes.RaiseTo([.. values.Select(entry => entry / 2)]);
        for (int j = 0; j < values.Length; j++)
            Assert.InRange(magnitudes[j] / Math.Abs(values[j]), 1 - 1e-6, 1);
    }

    [Fact]
    public void StepsOnAnImageAllocateNothing()
    {
        double[,] image = new Draws(5).Matrix(40, 40), weights = new Draws(6).Matrix(40, 40);
        Term variation = new GroupL2(0.3, 2).Of(new Differences(0, 1));
        foreach (Term fit in (Term[])[new SquaredDistance(image), new SquaredDistance(image, weights) + new Box(0, 1)])
        {
            var allocated = new long[64];
            bool Record(ReadOnlySpan<double> _, Iteration iteration) =>
                (allocated[iteration.Number] = GC.GetAllocatedBytesForCurrentThread()) > 0;
            var options = new SolverOptions { MaxIterations = 60, Tolerance = 1e-12, Callback = Record };
            Assert.Equal("splitting", Solver.Minimize(fit + variation, options: options).Method);
            Assert.Equal(allocated[10], allocated[60]);
        }
    }

    private static double[] Cosines(double[] x, int length, int stride) => Naive.Vector(x.Length, j =>
    {
        int k = j / stride % length, first = j - k * stride;
        double Term(int i) => x[first + i * stride] * Math.Cos(Math.PI * k * (i + 0.5) / length);
        return Math.Sqrt((k == 0 ? 1.0 : 2.0) / length) * Enumerable.Range(0, length).Sum(Term);
    });
}
