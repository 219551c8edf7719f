namespace DcOpt;

/// <summary>An entry in the planner's list.</summary>
/// <param name="Name">Its name in a result.</param>
/// <param name="Assess">Says whether it fits, and at what cost.</param>
/// <param name="Create">Makes it.</param>
internal sealed record Engine(string Name, Func<Structure, Assessment> Assess, Func<Problem, Request, Method> Create)
{
    /// <summary>The engine that takes over if this one <see cref="Method.HasGivenUp"/>.</summary>
    public Engine? Successor { get; init; }

    /// <summary>Whether its steps are the same in any units of the entries, so that it needs no rescaling.</summary>
    public bool IsUnitFree { get; init; }

    /// <summary>Whether it can only run to a certificate, and follows neither a target nor a given penalty.</summary>
    public bool RunsAlone { get; init; }

    /// <summary>
    /// Whether it gives up on infeasible and unbounded problems, perhaps after many steps. Its successor is then the
    /// cheapest engine that does not, in natural units where it needs them.
    /// </summary>
    public bool LeavesVerdicts { get; init; }

    public bool Serves(Request request) =>
        (!RunsAlone || request is { Tolerance: not null, FirstPenalty: null })
        && !(LeavesVerdicts && request.NeedsVerdict);
}
