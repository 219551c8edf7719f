namespace DcOpt.Native;

/// <summary>What dcopt_create can make. A new term is one line here.</summary>
internal static class Kinds
{
    public static object Create(string kind, Arguments a) => kind switch
    {
        "dense" => Dense(a),
        "sparse" => a.Is("indices", ArgType.Int32s) ? Compressed<int>(a, ArgType.Int32s) : Compressed<long>(a, ArgType.Int64s),
        "operator" => MatrixFree(a.Function("products"), a),
        "intercept" => new InterceptMatrix(a.Object<StoredMatrix>("A"), a.Values("means"), a.Values("scales")),

        "sum" => Sum(a.Objects<Term>("terms"), a.Vector("weights")),
        "constant" => new Constant(a.Number("value")),
        "of" => a.Object<Term>("term").Of(a.Object<Map>("map")),
        "inequality" => a.Object<Term>("term") <= a.Number("level"),

        "AffineMap" => new AffineMap(a.Object<LinearOperator>("A"), a.OptionalValues("b")),
        "Difference" => new Difference(a.OptionalInteger("axis") ?? -1),
        "QuadraticMap" => new QuadraticMap(a.Objects<LinearOperator>("P"), a.Values("c"), a.Values("d")),
        "Map" => new SmoothMap(a.Shape("shape"), a.Function("fun").Apply, a.OptionalFunction("jac") is { } jac ? jac.Jacobian : null, a.OptionalFunction("vjp") is { } vjp ? vjp.Adjoint : null),

        "LeastSquares" => new LeastSquares(a.Object<LinearOperator>("A"), a.Vector("b"), a.OptionalVector("weights")),
        "Logistic" => new Logistic(a.Object<LinearOperator>("A"), a.Vector("y"), a.OptionalVector("weights")),
        "Huber" => new Huber(a.Object<LinearOperator>("A"), a.Vector("b"), a.Number("delta"), a.OptionalVector("weights")),
        "Poisson" => new Poisson(a.Object<LinearOperator>("A"), a.Vector("y"), a.OptionalVector("weights")),
        "remote_loss" => new RemoteLoss(a.Long("rows"), a.Extent("columns"), a.Flag("quadratic"), a.Function("gradient").Gradient, a.Function("hessian").Hessian, a.Function("curvatures").Apply),
        "Quadratic" => new Quadratic(a.Object<LinearOperator>("Q"), a.OptionalVector("q")),
        "Linear" => new Linear(a.Values("c")),
        "SquaredDistance" => new SquaredDistance(a.Values("M"), a.OptionalValues("weights")),
        "Smooth" => new Smooth(a.OptionalNumber("lipschitz"), a.Flag("convex"), a.OptionalFunction("fun") is { } fun ? fun.Value : null, Derivative(a)),

        "L1" => new L1(a.Values("lam")),
        "L2" => new L2(a.Number("lam")),
        "LInf" => new LInf(a.Number("lam")),
        "GroupL2" => new GroupL2(a.Values("lam"), a.Groups("groups")),
        "Nuclear" => new Nuclear(a.Number("lam")),
        "TopK" => new TopK(a.Number("lam"), a.Integer("k")),
        "KyFan" => new KyFan(a.Number("lam"), a.Integer("k")),
        "Max" => new Max(a.Objects<Term>("terms")),
        "MaxAffine" => new MaxAffine(a.Object<LinearOperator>("A"), a.Values("b")),
        "MaxEigenvalue" => new MaxEigenvalue(),
        "Support" => new Support(a.Object<Indicator>("set")),
        "Convex" => new Convex(a.OptionalFunction("prox") is { } prox ? prox.Prox : null, a.Function("fun").Value, a.Function("subgrad").Gradient),

        "MCP" => new Mcp(a.Values("lam"), a.OptionalNumber("gamma") ?? 3),
        "SCAD" => new Scad(a.Values("lam"), a.OptionalNumber("gamma") ?? 3.7),
        "CappedL1" => new CappedL1(a.Values("lam"), a.Number("theta")),
        "LogSum" => new LogSum(a.Values("lam"), a.Number("eps")),
        "Lp" => new Lp(a.Values("lam"), a.Number("p")),
        "L0" => new L0(a.Values("lam")),
        "RankPenalty" => new RankPenalty(a.Number("lam")),
        "Spectral" => new Spectral(a.Object<ScalarPenalty>("penalty")),
        "Grouped" => new Grouped(a.Object<ScalarPenalty>("penalty"), a.Groups("groups")),
        "WeaklyConvex" => new WeaklyConvex(a.Number("rho"), a.Function("fun").Value, a.Function("subgrad").Gradient),
        "Prox" => new ProxTerm(a.Function("fun").Value, a.Function("prox").Prox, a.Flag("convex")),

        "Box" => new Box(a.OptionalValues("lower") ?? double.NegativeInfinity, a.OptionalValues("upper") ?? double.PositiveInfinity),
        "L1Ball" => new L1Ball(a.Number("radius")),
        "L2Ball" => new L2Ball(a.Number("radius")),
        "GroupBall" => new GroupBall(a.Number("radius"), a.Groups("groups")),
        "Sphere" => new Sphere(a.Number("radius")),
        "Simplex" => new Simplex(a.OptionalNumber("total") ?? 1),
        "Affine" => new Affine(a.Object<LinearOperator>("A"), a.Values("b")),
        "FixedEntries" => new FixedEntries(a.Values("mask"), a.Values("values")),
        "Sparse" => new Sparse(a.Integer("k"), a.OptionalValues("lower"), a.OptionalValues("upper")),
        "LowRank" => new LowRank(a.Integer("k"), a.OptionalNumber("bound")),
        "PSD" => new Psd(a.OptionalInteger("rank"), a.OptionalNumber("bound")),
        "SecondOrderCone" => new SecondOrderCone(),
        "Polytope" => new Polytope(a.Values("vertices")),
        "Ellipsoid" => new Ellipsoid(a.Values("W"), a.Values("center")),
        _ => throw new ArgumentException($"kind '{kind}' is unknown."),
    };

    private static DenseMatrix Dense(Arguments a) =>
        new(a.Memory<double>("entries", ArgType.Doubles), a.Extent("rows"), a.Extent("columns"), a.Flag("column_major"), a.Has("stride") ? a.Long("stride") : null);

    private static SparseMatrix<TIndex> Compressed<TIndex>(Arguments a, ArgType type)
        where TIndex : unmanaged, System.Numerics.IBinaryInteger<TIndex> =>
        new(a.Memory<double>("entries", ArgType.Doubles), a.Memory<TIndex>("indices", type), a.Memory<TIndex>("starts", type), a.Extent("rows"), a.Extent("columns"), a.Flag("column_major"));

    private static LinearOperator MatrixFree(Callback products, Arguments a) =>
        LinearOperator.FromProducts(a.Extent("rows"), a.Extent("columns"), products.Apply, products.ApplyTransposed);

    private static ValueAndGradient? Derivative(Arguments a) => a.OptionalFunction("jac") is { } jac ? jac.Gradient : null;

    private static Sum Sum(Term[] terms, ReadOnlySpan<double> weights)
    {
        Require.Length(weights.Length, terms.Length, nameof(weights), "the number of terms is");
        return new Sum([.. weights.ToArray().Zip(terms, (weight, term) => new Summand(weight, term))]);
    }
}
