using static DcOpt.Tests.Sketch;

namespace DcOpt.Tests;

/// <summary>Whole graphs: random ones, large ones, and those whose derivatives would fill a matrix.</summary>
public class TapeTests
{
    private readonly Draws draws = new(71);

    [Fact]
    public void RandomGraphsHaveTheirDerivatives()
    {
        for (int trial = 0; trial < 300; trial++)
        {
            var sketch = new Sketch(draws.OneOf(2, 5, 40));
            sketch.CheckDerivatives(RandomForm(sketch), draws.Vector(sketch.X.Size), draws);
        }
    }

    [Fact]
    public void EveryPatternOfAFormIsWiredAsItsEntriesSay()
    {
        var sketch = new Sketch(600);
        AffineForm Rows(int count, Func<int, int> row) => sketch.X.Gather([.. Enumerable.Range(0, count).Select(row)]);
        AffineForm stencil = Rows(500, i => i + i / 50).Plus(Rows(500, i => i + 1), -2).Plus(Rows(500, _ => 7));
        AffineForm[] forms =
        [
            sketch.X, stencil, Rows(200, i => 599 - 3 * i), sketch.X.SumBlocks(100), Total(sketch.X),
            Rows(600, i => i % 30 * 20 + i / 30).SumBlocks(30), Rows(90, _ => draws.Below(600)).SumBlocks(3),
            AffineForm.Concatenate([stencil, Total(sketch.X), AffineForm.Constant(2, 20), sketch.X]),
            sketch.X.Times(draws.Vector(600)).SumBlocks(200),
        ];
        double[] x = draws.Vector(600);
        foreach (AffineForm plain in forms)
        {
            AffineForm weighted = plain.Times(draws.Vector(plain.Size)).Plus(Numbers(plain.Size));
            foreach (AffineForm form in (AffineForm[])[plain, weighted])
            {
                GraphMap map = sketch.Map(form);
                double[] values = Expect.Written(form.Size, result => map.Apply(x, result));
                Expect.Close(Expect.Written(form.Size, result => map.Tape.Evaluate(form, result)), values);
                sketch.CheckDerivatives(form, x, draws);
            }
        }
    }

    [Fact]
    public void ATapeReadsOnlyWhatItReachesInTheOrderOfX()
    {
        var graph = new Graph();
        Atom a = graph.Input(new(2)), unused = graph.Input(new(1));
        graph.Apply(new Op.Unary(Elementary.Log), a.Output);
        Atom b = graph.Input(new(2));
        AffineForm product = graph.Multiply(a.Output.Plus(1), b.Output);
        var tape = new Tape(new(graph, [b, unused, a]), Total(product));
        graph.Apply(new Op.Power(2), product);
        Assert.Equal([1 * 5 + 2 * 6], Expect.Written(1, values => tape.Forward([1, 2, 3, 4, 5], values)));
        Assert.Equal([10, 12, 0, 2, 4], Expect.Written(5, gradient => tape.Reverse([2], gradient)));
        Atom atom = graph.AtomOf(product.FirstSlot);
        Assert.Equal([5, 12], tape.ValuesOf(atom).ToArray());
        Assert.Equal([5, 6], Expect.Written(2, values => tape.Evaluate(atom.Argument, values)));
    }

    [Fact]
    public void TheDegreeSaysWhatIsAffineOrQuadratic()
    {
        var sketch = new Sketch(4);
        LinearOperator matrix = draws.Matrix(3, 4);
        AffineForm image = sketch.Graph.Apply(new Op.Operator(matrix), sketch.X), square = sketch.Power(image, 2);
        Assert.Same(matrix, sketch.Map(image.Plus(1)).Jacobian(new double[4]));
        Assert.True(sketch.Map(image.Times(2)) is { IsAffine: true, HasConstantCurvature: false, CallsBack: false });
        Assert.True(sketch.Map(square) is { IsAffine: false, HasConstantCurvature: true });
        Assert.True(sketch.Term(Total(square)).IsQuadratic);
        Assert.False(sketch.Term(Total(sketch.Graph.Multiply(square, image))).IsQuadratic);
        var free = LinearOperator.FromProducts(3, 4, matrix.Multiply, matrix.MultiplyTransposed);
        Assert.True(sketch.Map(sketch.Graph.Apply(new Op.Operator(free), sketch.X)).CallsBack);
    }

    [Fact]
    public void ALoopOfSumsHasOneDenseRowAndADiagonalHessian()
    {
        const int Size = 20_000;
        var sketch = new Sketch(Size);
        AffineForm sum = AffineForm.Constant(0, 1);
        for (int j = 0; j < Size; j++)
            sum = sketch.Graph.Add(sum, sketch.Power(sketch.X.Slice(j, 1), 3));
        double[] x = draws.Vector(Size);
        GraphMap map = sketch.Map(AffineForm.Concatenate([sum, sketch.X]));
        Assert.Equal(2 * Size, map.Jacobian(x).StoredEntries);
        var sink = new SparseHessian(Size);
        map.AddCurvature(x, Vec.Filled(Size + 1, 1), sink);
        Expect.Close(x.Times(6), sink.Values);
    }

    [Theory]
    [InlineData("recurrence", 20_000)]
    [InlineData("square of a sum", 30_000)]
    [InlineData("factors", 12_000)]
    [InlineData("operator", 3_000)]
    public void WhatWouldFillAMatrixIsLeftToProducts(string kind, int size)
    {
        var sketch = new Sketch(size);
        AffineForm inner = kind switch
        {
            "recurrence" => Recurrence(sketch),
            "square of a sum" => AffineForm.Concatenate([Total(sketch.X).Times(1e-2), sketch.X]),
            "factors" => sketch.Graph.Apply(new Op.MatMul(1, 300, 20, 300), Half(0), Half(1)),
            _ => sketch.Graph.Apply(new Op.Operator(draws.Matrix(800, size)), sketch.Power(sketch.X, 3)),
        };
        GraphMap map = sketch.Map(sketch.Power(inner, 2));
        double[] x = draws.Vector(size), v = draws.Vector(size), y = draws.Vector(inner.Size);
        var sink = new SplitHessian(Vec.Filled(size, 1));
        map.AddCurvature(x, y, sink);
        Assert.True(sink.HasRemainder);
        Assert.InRange(sink.Stored.Values.Length, size, 40 * size);
        double[] expected = Difference(at => Expect.Written(size, result => map.Adjoint(at, y, result)), x, v);
        double[] stored = Expect.Written(size, result => sink.Stored.Multiply(v, result));
        Near(expected, stored.Plus(1, Expect.Written(size, result => sink.MultiplyRemainder(v, result))));
        double[] along = Expect.Written(inner.Size, result => map.Jacobian(x).Multiply(v, result));
        Near(Difference(at => Expect.Written(inner.Size, result => map.Apply(at, result)), x, v), along);

        AffineForm Half(int k) => sketch.X.Slice(k * size / 2, size / 2);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void ADenseOperatorGivesADenseHessian(bool isMixed)
    {
        var sketch = new Sketch(100);
        AffineForm image = sketch.Graph.Apply(new Op.Operator(draws.Matrix(900, 100)), sketch.X.Times(-0.5).Plus(1));
        AffineForm inner = isMixed ? image.Plus(sketch.X.Gather(new int[900])) : image;
        AffineForm loss = Total(sketch.Power(sketch.Power(inner, 2).Plus(-1), 2));
        sketch.CheckDerivatives(loss.Plus(Total(sketch.Power(sketch.X, 4))), draws.Vector(100), draws);
    }

    [Theory]
    [InlineData(2)]
    [InlineData(5)]
    [InlineData(16)]
    public void SumsOfSquaredDistancesKeepNoDifferences(int width)
    {
        const int Centres = 3, Points = 50;
        var sketch = new Sketch(Centres * width);
        double[] x = draws.Vector(sketch.X.Size), points = draws.Vector(Points * x.Length);
        AffineForm repeated = sketch.X.Gather([.. Enumerable.Range(0, points.Length).Select(i => i % x.Length)]);
        AffineForm squares = sketch.Power(AffineForm.Constant(points).Plus(repeated, -1), 2);
        AffineForm nearest = sketch.Graph.Apply(new Op.Max(Centres), squares.SumBlocks(width).Times(-1));
        AffineForm rows = AffineForm.Concatenate([sketch.Power(nearest, 2), Total(squares).Plus(Total(sketch.X))]);
        double[] expected = Naive.Vector(points.Length, i => Math.Pow(points[i] - x[i % x.Length], 2));
        var least = expected.Chunk(x.Length).Select(point => point.Chunk(width).Min(gaps => gaps.Sum()));
        GraphMap map = sketch.Map(rows);
        double[] values = Expect.Written(rows.Size, result => map.Apply(x, result));
        Expect.Close([.. least.Select(distance => distance * distance), expected.Sum() + x.Sum()], values);
        Expect.Close(expected, map.Tape.ValuesOf(sketch.Graph.AtomOf(squares.FirstSlot)));
        Assert.Equal(width > 2, map.Tape.Layout.CellCount < points.Length);
        sketch.CheckDerivatives(rows, x, draws);
    }

    [Fact]
    public void ARowAtTheEndOfARecurrenceIsFoundInReverse()
    {
        var sketch = new Sketch(10_000);
        AffineForm row = Total(sketch.Power(Recurrence(sketch), 2));
        double[] x = draws.Vector(sketch.X.Size);
        Expect.Close(sketch.Gradient(row, x), Entries(sketch.Map(row).Jacobian(x)).Flat());
    }

    [Fact]
    public void DerivativesAllocateNothingAfterTheFirst()
    {
        var sketch = new Sketch(12);
        AffineForm rows = AffineForm.Concatenate([.. Enumerable.Range(0, 40).Select(_ => RandomForm(sketch))]);
        GraphMap map = sketch.Map(rows);
        var sink = new SparseHessian(12);
        double[] x = draws.Vector(12), y = draws.Vector(rows.Size);
        double[] values = new double[rows.Size], slope = new double[12];
        long allocated = 0;
        for (int round = 0; round < 4; round++)
        {
            long before = GC.GetAllocatedBytesForCurrentThread();
            x[0] += 0.01;
            map.Apply(x, values);
            map.Adjoint(x, y, slope);
            map.Jacobian(x);
            map.Tape.HessianProduct(y, x, slope);
            sink.Clear();
            map.AddCurvature(x, y, sink);
            allocated = GC.GetAllocatedBytesForCurrentThread() - before;
        }

        Assert.Equal(0, allocated);
    }

    [Fact]
    public void BoundCopiesRunSideBySide()
    {
        var sketch = new Sketch(12);
        AffineForm rows = AffineForm.Concatenate([.. Enumerable.Range(0, 20).Select(_ => RandomForm(sketch))]);
        var shared = new GraphMap(sketch.Inputs, rows);
        double[][] points = [.. Enumerable.Range(0, 16).Select(_ => draws.Vector(12))];
        double[][] found = [.. points.AsParallel().AsOrdered().Select(x => Slopes(shared.Bind(new(new(3, 4))), x))];
        Assert.Equal(points.Select(x => Slopes(sketch.Map(rows), x)), found);

        static double[] Slopes(Map map, double[] x) => Entries(map.Jacobian(x)).Flat();
    }

    /// <summary>All states of s ← sin(0.9s + xⱼ).</summary>
    private static AffineForm Recurrence(Sketch sketch)
    {
        List<AffineForm> states = [AffineForm.Constant(0, 1)];
        for (int j = 0; j < sketch.X.Size; j++)
            states.Add(sketch.Of(Elementary.Sin, sketch.X.Slice(j, 1).Plus(states[^1], 0.9)));
        return AffineForm.Concatenate(states);
    }

    private AffineForm Numbers(int size) => AffineForm.Constant(draws.Vector(size));

    private AffineForm RandomForm(Sketch sketch)
    {
        Graph graph = sketch.Graph;
        List<AffineForm> pool = [sketch.X];
        for (int count = 1 + draws.Below(8); count > 0; count--)
        {
            int size = draws.OneOf(1, 2, 6, 36);
            pool.Add(draws.Below(13) switch
            {
                0 => sketch.Of(draws.OneOf(Elementary.Sin, Elementary.Tanh, Elementary.Softplus), Mix(size)),
                1 => sketch.Power(Mix(size), draws.OneOf(2, 3)),
                2 => sketch.Power(sketch.Of(Elementary.Cos, Mix(size)).Plus(2), draws.OneOf(-1, 0.5, 0.7)),
                3 => graph.Multiply(Mix(size), Mix(size)),
                4 => graph.Apply(new Op.Hold(), Mix(size)),
                5 => graph.Apply(new Op.Operator(draws.Matrix(3, size, draws.OneOf(0.5, 1))), Mix(size)),
                6 => graph.Apply(new Op.MatMul(2, 1, 3, 2), Mix(6), draws.OneOf(Mix(12), Numbers(12))),
                7 => graph.Apply(new Op.Norm(2), Mix(2 * size).Plus(Numbers(2 * size))),
                8 => graph.Apply(
                    draws.OneOf<Op>(new Op.Max(3), new Op.Sort(Ordered.Entries, 1, 3)), Mix(6).Plus(Numbers(6))),
                9 => graph.Apply(new Op.LogDet(2), Regular()),
                10 => graph.Apply(new Op.Solve(2, 2), Regular(), draws.OneOf(Mix(4), Numbers(4))),
                11 => graph.Apply(
                    new Op.Sort(draws.OneOf(Ordered.Eigenvalues, Ordered.SingularValues), 2, 2), Regular()),
                _ => graph.Apply(new Op.Angle(), Mix(size), sketch.Of(Elementary.Sin, Mix(size)).Plus(2)),
            });
        }

        return AffineForm.Concatenate([pool[^1], Mix(3)]);

        AffineForm Regular() => sketch.Of(Elementary.Sin, Mix(4)).Plus(AffineForm.Constant([9, 0, 0, -3]));

        AffineForm Mix(int size) => draws.Below(3) == 0 ? Pick(size) : Pick(size).Plus(Pick(size), draws.Uniform());

        AffineForm Pick(int size)
        {
            AffineForm from = pool[draws.Below(pool.Count)];
            return from.Size >= size && draws.Below(2) == 0
                ? from.Slice(draws.Below(from.Size - size + 1), size)
                : from.Gather([.. Enumerable.Range(0, size).Select(_ => draws.Below(from.Size))]);
        }
    }
}
