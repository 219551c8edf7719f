namespace DcOpt.Tests;

/// <summary>A graph with one input, and checks of what a tape makes of its forms.</summary>
internal sealed class Sketch
{
    private const double DifferenceStep = 1e-6, DifferenceTolerance = 2e-5;

    public Sketch(int size)
    {
        Inputs = new(Graph, [Graph.Input(new(size))]);
        X = Inputs.Inputs[0].Output;
    }

    public Graph Graph { get; } = new();

    public InputOrder Inputs { get; }

    public AffineForm X { get; }

    public static AffineForm Total(AffineForm form) => form.SumBlocks(form.Size);

    public static double[,] Entries(LinearOperator matrix)
    {
        var entries = new double[matrix.Rows, matrix.Columns];
        foreach (var (row, column, value) in matrix.Entries())
            entries[row, column] += value;
        return entries;
    }

    public AffineForm Of(Elementary function, AffineForm form) => Graph.Apply(new Op.Unary(function), form);

    public AffineForm Power(AffineForm form, double exponent) => Graph.Apply(new Op.Power(exponent), form);

    public GraphMap Map(AffineForm rows) => (GraphMap)new GraphMap(Inputs, rows).Bind(new(new(X.Size)));

    public GraphTerm Term(AffineForm row) => (GraphTerm)new GraphTerm(Inputs, row).Bind(new(new(X.Size)));

    public double[] Values(AffineForm rows, params double[] x) => Expect.Written(rows.Size, y => Map(rows).Apply(x, y));

    public double[] Gradient(AffineForm rows, params double[] x) =>
        Expect.Written(x.Length, gradient => Term(Total(rows)).Gradient(x, gradient));

    /// <summary>Compares every kind of derivative with central differences, and the kinds with each other.</summary>
    public void CheckDerivatives(AffineForm rows, double[] x, Draws draws)
    {
        GraphMap map = Map(rows);
        double[] v = draws.Vector(x.Length), y = draws.Vector(rows.Size);

        // The matrices are first filled elsewhere, so that stale entries would show.
        double[] elsewhere = x.Plus(1e-2, v);
        var sink = new DenseHessian(x.Length);
        map.Jacobian(elsewhere);
        map.AddCurvature(elsewhere, y.Times(2), sink);

        double[] along = Expect.Written(rows.Size, result => map.MultiplyByJacobian(x, v, result));
        Near(Difference(at => Expect.Written(rows.Size, result => map.Apply(at, result)), x, v), along);
        double[,] jacobian = Entries(map.Jacobian(x));
        Near(jacobian.Times(v), along, 1e-10);
        Near(jacobian.Transposed().Times(y), Adjoint(x), 1e-10);

        double[] product = Expect.Written(x.Length, result => map.Tape.HessianProduct(y, v, result));
        Near(Difference(Adjoint, x, v), product);
        sink.Clear();
        map.AddCurvature(x, y, sink);
        ISymmetricOperator matrix = sink.Matrix;
        Near(product, Expect.Written(x.Length, result => matrix.Multiply(v, result)), 1e-8);

        double[] Adjoint(double[] at) => Expect.Written(x.Length, result => map.Adjoint(at, y, result));
    }

    public static void Near(double[] expected, double[] actual, double tolerance = DifferenceTolerance)
    {
        double scale = Math.Max(1, Vec.MaxAbs(expected));
        Expect.Close(expected.Times(1 / scale), actual.Times(1 / scale), tolerance);
    }

    public static double[] Difference(Func<double[], double[]> of, double[] x, double[] v) =>
        of(x.Plus(DifferenceStep, v)).Plus(-1, of(x.Plus(-DifferenceStep, v))).Times(0.5 / DifferenceStep);
}
