namespace DcOpt;

/// <summary>Tells a model that should start at zero, as its terms would, from one that has a saddle there.</summary>
internal static class ZeroStart
{
    /// <summary>
    /// Whether nothing has a domain, and the model is convex but for penalties and sets. If it has such, a loss or a
    /// constraint must pull x away from zero.
    /// </summary>
    public static bool Suits(CompiledModel compiled)
    {
        Model model = compiled.Model;
        var nonconvex = model.Entries.FindAll(entry => !IsRows(entry.Term) && !IsConvex(entry, model.Shape));
        return !nonconvex.Any(entry => entry.Term.Is(Traits.Differentiable))
            && !compiled.Order.Graph.Reachable(compiled.Parts.Roots.Select(root => root.Rows)).Exists(HasEdge)
            && compiled.HasConvexRows
            && (nonconvex.Count == 0 || model.Entries.Exists(entry => Pulls(entry.Term, model.Shape)));
    }

    private static bool IsRows(Term term) => term is IComposite { Outer: IBox };

    private static bool HasEdge(Atom atom) =>
        atom.Op is Op.Power { Exponent: < 0 } or Op.Apply { Term: ILogDeterminant } || Profiles.HasDomain(atom.Op);

    private static bool IsConvex(Model.Entry entry, Shape shape) => entry.Term switch
    {
        IDiagonalQuadratic { IsAffine: true } => true,
        Quadratic quadratic => entry.Weight > 0 && quadratic.Bind(new(shape)).WeakConvexity() == 0,
        Term term => entry.Weight > 0 && term.Is(Traits.Convex),
    };

    private static bool Pulls(Term term, Shape shape)
    {
        if (term is IDataLoss or IComposite { Outer: IBox or IGroupBalls } || term.Is(Traits.NonNegative))
            return true;
        if (term is IEntryDistance { Seen: { } seen })
            return Vec.MaxAbs(seen.Targets) > 0;
        if (!term.Is(Traits.Differentiable))
            return false;
        double[] gradient = new double[shape.Size];
        term.GradientAt(new double[shape.Size], gradient, shape);
        return Vec.MaxAbs(gradient) > 0;
    }
}
