namespace DcOpt.Native;

/// <summary>
/// What dcopt_create can make. A public term or map needs no line here, unless it takes a callback or its arguments in
/// C differ from those of its constructor.
/// </summary>
internal static partial class Kinds
{
    public static object Create(string kind, Arguments a) => kind switch
    {
        "dense" => Dense(a),
        "sparse" when a.Is("indices", ArgType.Int32s) => Compressed<int>(a, ArgType.Int32s),
        "sparse" => Compressed<long>(a, ArgType.Int64s),
        "operator" => MatrixFree(a.Function("products"), a),
        "intercept" => new InterceptMatrix(a.Object<StoredMatrix>("A"), a.Values("means"), a.Values("scales")),

        "program" => new ExpressionProgram(a),
        "sum" => Sum(a.Objects<Term>("terms"), a.Vector("weights")),
        "entries_distance" => EntriesDistance.Create(a),
        "constant" => new Constant(a.Number("value")),
        "of" => a.Object<Term>("term").Of(a.Object<Map>("map")),
        "inequality" => a.Object<Term>("term") <= a.Number("level"),
        "AffineMap" => new AffineMap(a.Object<LinearOperator>("A"), a.OptionalValues("b")),
        "Differences" => new Differences([.. a.Longs("axes").ToArray().Select(int.CreateSaturating)]),
        "on_complex" when a.Has("A") => a.Object<LinearOperator>("A").OnComplex(),
        "on_complex" when a.Has("map") => a.Object<Map>("map").OnComplex(),
        "on_complex" => a.Object<Term>("term").OnComplex(),
        "Box" => new Box(
            a.OptionalValues("lower") ?? double.NegativeInfinity,
            a.OptionalValues("upper") ?? double.PositiveInfinity),

        "Map" => a.OptionalFunction("hess") is { } hess ? Map(a).WithHessian(hess.Matrix) : Map(a),
        "Smooth" => Smooth(a),
        "Convex" => new Convex(
            a.OptionalFunction("prox") is { } prox ? prox.Prox : null,
            a.Function("fun").Value,
            a.Function("subgrad").Gradient),
        "WeaklyConvex" => new WeaklyConvex(a.Number("rho"), a.Function("fun").Value, a.Function("subgrad").Gradient),
        "Prox" => new ProxTerm(a.Function("fun").Value, a.Function("prox").Prox, a.Flag("convex")),
        "remote_loss" => new RemoteLoss(
            a.Long("rows"),
            a.Extent("columns"),
            a.Flag("quadratic"),
            a.Function("gradient").Gradient,
            a.Function("hessian").Hessian,
            a.Function("curvatures").Apply),

        _ => Construct(kind, a) ?? throw new ArgumentException($"kind '{kind}' is unknown."),
    };

    /// <summary>Calls the constructor of the public class of this name, if any. KindsGenerator writes it.</summary>
    private static partial object? Construct(string kind, Arguments a);

    private static LinearOperator Dense(Arguments a)
    {
        Pinned<double> entries = a.Memory<double>("entries", ArgType.Doubles);
        var (rows, columns) = (a.Extent("rows"), a.Extent("columns"));
        long? stride = a.Has("stride") ? a.Long("stride") : null;
        return a.Flag("complex")
            ? new ComplexMatrix(entries, rows, columns, a.Flag("column_major"), stride)
            : new DenseMatrix(entries, rows, columns, a.Flag("column_major"), stride);
    }

    private static LinearOperator Compressed<TIndex>(Arguments a, ArgType type)
        where TIndex : unmanaged, System.Numerics.IBinaryInteger<TIndex>
    {
        Pinned<double> entries = a.Memory<double>("entries", ArgType.Doubles);
        var matrix = new SparseMatrix<TIndex>(
            entries,
            a.Memory<TIndex>("indices", type),
            a.Memory<TIndex>("starts", type),
            a.Extent("rows"),
            a.Extent("columns"),
            a.Flag("column_major"));
        return a.Flag("complex") ? ComplexSparse.From(matrix, entries) : matrix;
    }

    private static LinearOperator MatrixFree(Callback products, Arguments a)
    {
        LinearOperator matrix = LinearOperator.FromProducts(
            a.Extent("rows"), a.Extent("columns"), products.Apply, products.ApplyTransposed);
        (matrix.Domain, matrix.DomainWidth) = Side(a, "domain", matrix.Columns);
        (matrix.Range, matrix.RangeWidth) = Side(a, "range", matrix.Rows);
        matrix.RoundsToSingles = a.Flag("single");
        return matrix;
    }

    /// <summary>The shape of the array on one side of an operator, and the doubles in each of its entries.</summary>
    private static (Shape Shape, int Width) Side(Arguments a, string name, int size)
    {
        Shape shape = a.Has(name) ? a.Shape(name) : new(size);
        Require.Length(shape.Size, size, name, "the operator needs");
        return a.Flag($"complex_{name}") ? (shape.OfPairs().InPairs(), 2) : (shape, 1);
    }

    private static SmoothMap Map(Arguments a)
    {
        Callback? jac = a.OptionalFunction("jac"), vjp = a.OptionalFunction("vjp");
        Shape shape = a.Shape("shape");
        VectorFunction fun = a.Function("fun").Apply;
        if (a.OptionalFunction("sparse_jac") is not { } sparse)
            return new(shape, fun, jac is null ? null : jac.Jacobian, vjp is null ? null : vjp.Adjoint);
        Require.That(jac is null && vjp is null, "sparse_jac takes the place of jac and vjp.");
        return SmoothMap.WithSparseJacobian(shape, fun, sparse.Matrix);
    }

    private static Smooth Smooth(Arguments a)
    {
        Callback? jac = a.OptionalFunction("jac"), hessp = a.OptionalFunction("hessp");
        var smooth = new Smooth(
            a.OptionalNumber("lipschitz"),
            a.Flag("convex"),
            a.OptionalFunction("fun") is { } fun ? fun.Value : null,
            jac is null ? null : jac.Gradient,
            jac is null ? null : jac.GradientAfterValue);
        if (a.OptionalFunction("hess") is { } hess)
            return smooth.WithHessian(hess.Matrix);
        return hessp is null ? smooth : smooth.WithHessianProduct(hessp.HessianProduct);
    }

    private static Sum Sum(Term[] terms, ReadOnlySpan<double> weights)
    {
        Require.Length(weights.Length, terms.Length, nameof(weights), "the number of terms is");
        return new Sum([.. weights.ToArray().Zip(terms, (weight, term) => new Summand(weight, term))]);
    }
}
