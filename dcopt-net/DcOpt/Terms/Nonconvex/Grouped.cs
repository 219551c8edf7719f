namespace DcOpt;

/// <summary>A scalar penalty on the norm of each group, such as the group MCP.</summary>
/// <param name="penalty">The penalty; its lam may have an entry for each group.</param>
/// <param name="groups">A block size, or lists of indices.</param>
public sealed class Grouped(ScalarPenalty penalty, Groups groups) : RadialPenalty(penalty, groups);
